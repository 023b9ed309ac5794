"""Ranks, messages, partitions and counters. The only importer of mpi4py.

Start with `machine.py`, which has every message that the algorithm sends.
"""
