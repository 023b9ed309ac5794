"""Ranks, messages, partitions and counters. The only importer of mpi4py."""
