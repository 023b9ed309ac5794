"""Inputs and outputs with many instances.

`inputs.py` turns files, folders and generators into the entries of `entries.py`, with `lines.py`
and `stacks.py` for files that hold many. `outputs.py` writes their results.
"""
