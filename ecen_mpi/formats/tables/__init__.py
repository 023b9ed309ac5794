"""Readers of tables of coordinates, distances or edges, from text, a workbook or a data frame.

Start with `reading.py`, which tells the three apart. All read a `Sheet`: rows of text cells.
"""
