"""Coordinates for any problem, and a spatial index. Start with `geometry.py`."""
