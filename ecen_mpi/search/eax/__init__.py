"""The fast mode's genetic search: edge assembly crossover (EAX) on a population of tours.

EAX is due to Y. Nagata and S. Kobayashi, INFORMS Journal on Computing 25(2), 2013. Here two parents
yield many candidate moves, and a roulette draw applies many of them to parent A, to give one child.

Start with `stages.py`, which runs a population until it converges. `population.py` orders its
generations, and `breeding.py` is one rank's share of one. `start_tours.py` constructs its tours,
with the help of `coarse_tours.py` and `descents.py`. `frequencies.py` holds the edge frequencies.
One pair of parents is `crossover.py`, whose parts read in this order: `child.py`, `ab_cycles.py`,
`subtours.py`, `e_sets.py`, `blocks.py`, `candidates.py`.
"""
