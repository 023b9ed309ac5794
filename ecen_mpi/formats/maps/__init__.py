"""Readers of places and writers of routes in map formats, and readers of geometry objects.

Each format's module has `read`, which returns a file's `Places`, and if routes are written in the
format, `text_of`. `places.py` converts places to an instance.
"""
