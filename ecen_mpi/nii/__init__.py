"""Non-deterministic Iterative Improvement: score moves in parallel, draw by roulette."""
