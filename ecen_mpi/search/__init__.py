"""The fast mode's search, and in `protocol.py` the interface that it shares with thesis mode's.

    plan/            the policy: which steps are taken, and with how many tours
    whole.py         steps on the whole tour
    regions/         steps on a large instance, region by region
    eax/             a population of tours, run to convergence
    construct/       constructions of start tours
    lin_kernighan/   a descent, and iterated Lin-Kernighan in parallel rounds
    tour/            the tour structure, which knows no search

Start with `plan/rounds.py`. `steps.py` is what passes between the policy and the mechanisms.
"""
