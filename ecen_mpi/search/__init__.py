"""The fast mode's search, and in `protocol.py` the interface that it shares with thesis mode's."""
