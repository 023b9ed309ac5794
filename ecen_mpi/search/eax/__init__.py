"""The fast mode's genetic search: edge assembly crossover (EAX) on a population of tours.

EAX is due to Y. Nagata and S. Kobayashi, INFORMS Journal on Computing 25(2), 2013. Here a crossover
is a round of NII: two parents yield many candidate moves, and a roulette draw applies many of them
to parent A, which gives one child.

Start with `search.py`, which runs the stages that `stages.py` sizes; `subproblem.py` builds such a
search. `population.py` is a generation and its messages, on the distributed tours of `tours.py`,
which `start_tours.py` constructs. `frequencies.py` holds the edge frequencies. One pair of parents
is `crossover.py`, whose parts read in this order: `child.py`, `ab_cycles.py`, `subtours.py`,
`e_sets.py`, `candidates.py`. In `sharing.py`, several ranks cross one pair.
"""
