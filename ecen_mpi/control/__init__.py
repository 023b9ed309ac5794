"""What the two phases need from outside: when to stop (`stop.py`), and who listens (`watch.py`)."""
