"""Files in and out: instances, tours, results and checkpoints.

Start with `instances.py`, which tells the formats apart. All text comes in through `source.py`.
"""
