"""Constructions of the tours that a population starts from, each from a random key.

They are the elastic net (`elastic_net.py`), the greedy edge method (`greedy.py`), and insertion
(`insertion.py`) into a tour of a thinned instance (`thinning.py`).
"""
