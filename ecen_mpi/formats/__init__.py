"""Readers and writers of instances, tours and results.

Start with `instances.py`, which detects an instance's format.
"""
