"""The numbers that the plan rests on. Work is a count of exchanges that Lin-Kernighan evaluates."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """The parameters of the plan. Only tests and benchmarks change them."""

    goal: float = 1.0  # the effort at which the main round ends. Others end at 1/3, 2, 4, ... of it

    # On the whole tour.
    whole_sites: int = 80_000  # the most; from about here on, regions give shorter tours
    kicks: int = 500  # work per site, after which a small population gains faster than they do
    least_kicks: int = 1_000_000  # work in the opening, since kicks solve the smallest instances
    first_tours: int = 8  # in the stage from whose work the others are sized

    # By regions.
    opening: float = 0.1  # of `goal`, by which the thinned instance and a descent are done
    coarse_tours: int = 16  # on the thinned instance
    descent_sites: int = 8000  # in a box that gets a descent, which ranks cannot share
    region_sites: int = 35_000  # in a box that gets a population
    seam_share: float = 0.15  # of the sites, around boxes of that size
    solid_seam_share: float = 0.35  # the same in three dimensions
    most_regions: int = 2048  # since putting one back takes time in the number of all paths

    # The caps on a population, which bound memory: a tour takes 4 bytes per site.
    most_tours: int = 1024
    most_entries: int = 2**25  # tours times sites, on the whole tour, which the ranks share
    most_entries_in_a_region: int = 2**23  # which one rank may have to hold


def default_budget(cities: int, directed: bool = False) -> int:
    """Return the fast mode's default search budget, as a number of edge exchanges to evaluate.

    That count tracks time on any kind of instance far better than a count of searches does. Small
    instances get many per city. Large ones get fewer, so that a million cities take a minute or
    two. A directed tour cannot reverse a stretch, so large directed instances get up to four times
    as much, for the larger population that they need to come as close to the optimum.
    """
    budget = max(2900 * cities, min(30_000 * cities, 1_700_000 * math.isqrt(cities)))
    return int(budget * min(max(1, cities / 1000), 4)) if directed else budget
