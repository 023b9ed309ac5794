"""Readers of instances from Python objects. Start with `reading.py`, which tells them apart.

Objects are recognised by what they offer, so none of the packages that make them is imported.
"""
