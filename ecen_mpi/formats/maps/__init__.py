"""Readers of places and writers of routes in map formats, and readers of geometry objects.

Each format's module reads a file into `Places`, and if routes are written in the format, has
`text_of`. `places.py` converts places to an instance.
"""
