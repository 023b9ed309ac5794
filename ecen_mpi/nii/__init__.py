"""Non-deterministic Iterative Improvement (NII), as the thesis has it.

The ranks score moves in parallel, and draw one by roulette. Start with `search.py`.
"""
