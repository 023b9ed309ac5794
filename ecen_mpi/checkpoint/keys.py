"""The names under which a checkpoint stores the state of a search."""

import re
from typing import Any

import numpy as np

from ecen_mpi.support.arrays import Array

_STAGE = "size|step|construction_work|crossover_work|tours_built|generations|idle|most_applied"
# Patterns of all names. To drop one, or to change its meaning, is a new format.
KEYS = {
    "current|best|current_length|best_length|done": "thesis mode's two tours, and its iterations",
    "transform_(knee|slope|ceiling)": "the map from distances to costs, where it can change",
    "earlier_searches_(work|least_budget)": "the work before the last such change",
    "plan_steps": "a row for the current step, and for each later one of its round",
    "plan_tours|model_(descent|crossover)": "the last population's size, and the work it took",
    "spent_(work|before_step|least_budget)": "the work on the whole tour",
    "order|awake|rounds|kick_work": "iterated Lin-Kernighan's tour, active cities and counters",
    f"stage_({_STAGE}|has_incumbent)": "the counters of EAX",
    "(stock|population)_(bands|costs)": "the start tours, and the population",
    "(earlier|immigrant)_(bands|costs)|next_e_sets": "its last generation but one, and its next",
    "incumbent": "the best tour of a region, or of the thinned instance",
    "pass_(number|earlier_work|finished|descent_work|crossover_work)": "the counters of the passes",
    "working_tour": "the tour that passes work on, between two of them",
    "cut.(cities|starts|across|first_path)": "that tour as the current pass has cut it",
    "best_tour": "the best tour, if the working tour is longer",
    r"solved\d+.(cities|starts|ends|joins|gain|works)": "a region that is yet to be put back",
}
_OF_A_REGION = re.compile(r"^underway\d+\.")  # goes before the names of an unfinished region's EAX


def is_listed(name: str) -> bool:
    """Return whether a name is one of the current format."""
    return any(re.fullmatch(pattern, _OF_A_REGION.sub("", name)) for pattern in KEYS)


def is_for_rank_0(name: str) -> bool:
    """Return whether an array holds a population's tours, which only rank 0 needs."""
    return name.endswith("_bands")


def numbers_by_name(group: str, numbers: dict[str, Any]) -> dict[str, Array]:
    """Return entries for a search's state: each number as an array named `<group>_<name>`."""
    return {f"{group}_{name}": np.array(number) for name, number in numbers.items()}


def numbers_in(state: dict[str, Array], group: str) -> dict[str, Any]:
    """Return the numbers that a search's state stores as `<group>_<name>`, keyed by name."""
    prefix = f"{group}_"
    return {n.removeprefix(prefix): a.item() for n, a in state.items() if n.startswith(prefix)}
