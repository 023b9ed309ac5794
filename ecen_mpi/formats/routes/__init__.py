"""Saved routes: `tours.py` reads them, and `writers.py` writes them."""
