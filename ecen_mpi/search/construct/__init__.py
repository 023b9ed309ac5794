"""Constructions of the tours that a population starts from."""
