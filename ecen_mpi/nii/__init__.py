"""Non-deterministic Iterative Improvement (NII), as the thesis has it.

The ranks score moves in parallel, and draw one by roulette. Start with `search.py`, the literal
machine, whose kernels are in `wheel.py` and `tour.py`. `windows.py` makes the same draws with many
iterations per message, and `open_search.py` makes them by a user's rules.
"""
