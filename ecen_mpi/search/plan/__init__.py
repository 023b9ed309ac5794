"""The policy of the search: which steps are taken, and with how many tours.

Start with `rounds.py`, which is the whole plan. Its numbers are in `parameters.py`, it predicts
work with `cost_model.py`, and `search.py` has its steps carried out.
"""
