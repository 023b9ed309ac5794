"""The checker of certificates, which trusts nothing in them, and shares no code with the solver.

`checker.py` follows the proof. It uses `model.py` for the instance and the cuts, and `lines.py` to
read the file. All sums are of integers, and exact.
"""
