"""Decoding of input to text, and parsers of the notations in it. Start with `source.py`."""
