"""The sequence of passes over a large instance, and the work that each is charged.

It depends only on the sizes of the instance and of its thinned levels, and on whether its edge
lengths are heavy-tailed or those of a lattice. A pass is charged the work that it is expected to
take, so the regions that a budget pays for are known before they are solved.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ecen_mpi.problem.validation import MAX_BAND_CITIES
from ecen_mpi.search.lin_kernighan.search import default_budget

LEAST_SITES = 20_001  # smaller instances are searched as a whole
REGION_SITES = 12_500  # in a region with a small population; larger ones get larger regions
MOST_SITES_AT_THE_TOP = 30_000  # a larger level is thinned again
MOST_DESCENT_ROUNDS = 5000  # on the whole tour, before the passes; each is charged 1

_COUNTS = (1, 2, 4, 8, 16, 24, 32, 48, 64)  # of regions, which the usual rank counts divide
_FEW_REGIONS = 4  # a pass over so few pays only near its end
_MOST_REGIONS = 2048  # in a quick pass: putting a region back takes time in the number of all paths
_POPULATIONS = (*range(4, 32, 2), *range(32, 64, 4), *range(64, 256, 16), *range(256, 1025, 64))
_SMALL_POPULATION = 8  # past this, regions grow with the root of the number of tours
_TOURS_FOR_THE_WHOLE = 160  # from here on, borders would cost more than the population gains
# The most tours times sites. They bound memory, and the time between two votes on stopping.
_ENTRIES_IN_A_REGION, _ENTRIES_IN_THE_WHOLE = 2**23, 2**25

_DESCENT_WORK = 200  # per site
# The charge per unit of work, which makes effort 1 take as long as a search of the whole would.
# That has slow stages of EAX if it gets much work per site, and else only kicks.
_RATES, _MUCH_WORK = (0.59, 0.72), 4000
_SEAM_SHARE, _NARROW_SEAM_SHARE = 0.25, 0.1  # of each box
_COARSE_SHARE = 0.33  # of effort 1, which the thinned levels take at the most
# A long run chooses the coarse shape again, on a level that is thinned less, and so is more like
# the instance. That gets this many tours, unless it takes more than this share of the round.
_FINE_RATIO, _FINE_TOURS, _FINE_SHARE = 4, 64, 0.4
# Past the second, that level would need boxes, whose borders hold the old shape.
_MOST_SITES_RESHAPED_EARLY, _MOST_SITES_RESHAPED = 160_000, 1_000_000
# Of the longest edges, the most that start tours keep: right after a thinned level, and later.
_FIRST_KEPT, _LATER_KEPT = 0.05, 0.02
_TOURS_FOR_LONG_EDGES, _SITES_PER_LONG_EDGE = 16, 3.5
_START_SHARE = 0.3  # of a region's work, which its start tours take at the least
_SPARSE_SHARE = 0.04  # of the edges, which stand for the sparse areas of a heavy-tailed instance


class Thinning(NamedTuple):
    """The settings for the thinned levels of an instance."""

    ratio: int  # of a level's sites to those of the next
    tours: int  # in a level's population, if the effort pays for them
    rate: float  # the least charge per unit of work, since clustered regions converge slowly


class Pass(NamedTuple):
    """The plan of one pass over a tour."""

    level: int  # 0 for all sites, and each higher level for a thinned subset of the one before
    boxes: int  # the number of boxes that the level is divided into
    tours: int  # in a region's population; 1 stands for one Lin-Kernighan descent
    work: int  # the charge for the whole pass
    kept: float = 0.0  # the most that a start tour keeps of the longest edges, as a share
    seams: float = 0.0  # if not 0, only this share of the last pass's boxes is solved again
    long_edges: int = 0  # if not 0, the only region is the surroundings of so many longest edges
    ratio: int = 0  # if not 0, the level is thinned by this ratio, and not by the usual one
    is_greedy: bool = False  # whether start tours are greedy ones, which vary in their coarse shape
    lag: float = 0.01  # a tour that ends the pass this far behind the best one is given up

    @property
    def regions(self) -> int:
        """The number of regions: the boxes, or as many of their size as cover the seams."""
        return _count_for(self.seams * self.boxes) if self.seams else self.boxes

    @property
    def kind(self) -> str:
        """What a region of this pass is: a "box", a "seam" or the "long edges"."""
        return "long edges" if self.long_edges else "seam" if self.seams else "box"

    @property
    def is_whole(self) -> bool:
        """Whether the pass has one region, which is the whole tour."""
        return self.boxes == 1 and self.kind == "box"

    @property
    def has_interim_tours(self) -> bool:
        """Whether the region's best tour counts before the pass ends, being a tour of all sites."""
        return self.is_whole and self.level == 0 and self.tours > 1

    @property
    def least_work(self) -> int:
        """The charge for the first result of the pass: a region, or an interim tour."""
        return int(_START_SHARE * self.work) if self.has_interim_tours else self.work_of(1)

    @property
    def is_quick(self) -> bool:
        """Whether crossovers take short cuts, which lose nothing where cities are evenly spread."""
        is_uniform = self.level == 0 and not self.kept and not self.long_edges
        return is_uniform and self.tours < _TOURS_FOR_THE_WHOLE

    def work_of(self, regions: int) -> int:
        """Return the charge for the first so many regions."""
        return self.work * regions // self.regions

    def regions_within(self, budget: float) -> int:
        """Return the number of regions that `budget` pays for."""
        return sum(self.work_of(n + 1) <= budget for n in range(self.regions))


def work_per_site(tours: int) -> float:
    """Return the work per site that a population of this size usually takes to converge."""
    return _DESCENT_WORK if tours == 1 else tours * (100 + 90 * _fourth_root(tours))


def thinning_for(sites: int, is_lattice: bool) -> Thinning:
    """Return how an instance is thinned: as lightly as effort 1 allows.

    The levels decide what later passes can reach, and a fuller level is more like the instance.
    A lattice gains more from a larger population on all its sites.
    """
    if sites <= _FEW_REGIONS * REGION_SITES and not is_lattice:
        return Thinning(ratio=4, tours=48, rate=0.76)
    return Thinning(ratio=6 if sites <= 6 * MOST_SITES_AT_THE_TOP else 12, tours=32, rate=0.66)


def passes(
    levels: list[int], is_heavy_tailed: bool = False, is_lattice: bool = False
) -> Iterator[Pass]:
    """Yield the passes for an instance whose levels have these sizes, without end.

    The first is a descent, whatever the levels. The thinned levels follow, from the smallest. Then
    come rounds of passes with growing populations, which end at set efforts.
    """
    sites, default, is_thinned = levels[0], default_budget(levels[0]), len(levels) > 1
    rate, thinning = _RATES[default < _MUCH_WORK * sites], thinning_for(sites, is_lattice)
    if is_thinned:
        rate = max(rate, thinning.rate)

    def simple(level: int, tours: int) -> Pass:
        boxes = min(_count_for(levels[level] / REGION_SITES), _MOST_REGIONS)
        return Pass(level, boxes, tours, int(rate * work_per_site(tours) * levels[level]))

    opening = [first := simple(0, 1)]
    if sites > MAX_BAND_CITIES:  # the first tour was rough, and the borders have kept that
        seams = _NARROW_SEAM_SHARE
        opening.append(first._replace(work=int(seams * first.work), seams=seams))
    # Small populations in boxes would do too little for the sparse areas, so these get a pass of
    # their own. It takes its work from the thinned levels.
    sparse = []
    if is_heavy_tailed and is_thinned and sites > _FEW_REGIONS * REGION_SITES:
        edges = math.ceil(min(_SPARSE_SHARE * sites, _FEW_REGIONS * REGION_SITES))
        charge = rate * work_per_site(_TOURS_FOR_LONG_EDGES) * _SITES_PER_LONG_EDGE * edges
        sparse = [Pass(0, 1, _TOURS_FOR_LONG_EDGES, int(charge), long_edges=edges)]
    for level in range(len(levels) - 1, 0, -1):
        most = (_COARSE_SHARE * default - sum(each.work for each in sparse)) / sum(levels[1:])
        wanted = rate * work_per_site(thinning.tours)
        work = math.ceil(min(wanted, most) * levels[level])
        kept = _FIRST_KEPT * (level + 1 < len(levels))
        for each in _boxes_and_seams(level, levels[level], work, rate, kept):
            opening.append(each._replace(is_greedy=not (kept or is_lattice)))
        opening.append(simple(level - 1, 1))
    opening += sparse
    # A run that ends early gets a small population, unless the next pass soon pays as well.
    if not is_thinned:
        opening.append(simple(0, _POPULATIONS[0]))
    elif sites <= _FEW_REGIONS * REGION_SITES:
        opening.append(simple(0, _SMALL_POPULATION)._replace(kept=_FIRST_KEPT))
    yield from opening
    left = default - MOST_DESCENT_ROUNDS - sum(each.work for each in opening)
    yield from _boxes_and_seams(0, sites, left, rate, _FIRST_KEPT * is_thinned, is_lattice)
    can_reshape = is_thinned and not is_lattice
    reshapes_at = _effort_for_reshaping(sites, is_heavy_tailed) if can_reshape else None
    for start, end in itertools.pairwise(_goals(sites)):
        work = (end - start) * default
        if start == reshapes_at:
            yield from _reshaping(sites, work, rate, first)
        else:
            yield from _boxes_and_seams(0, sites, work, rate, _LATER_KEPT * is_thinned, is_lattice)


def _effort_for_reshaping(sites: int, is_heavy_tailed: bool) -> int | None:
    """Return the effort at which a clustered instance is thinned again, if it is.

    That pays only near the end of its round, so a large instance waits until boxes gain little.
    """
    if _FEW_REGIONS * REGION_SITES < sites <= _MOST_SITES_RESHAPED_EARLY:
        return 1
    is_large = _MOST_SITES_RESHAPED_EARLY < sites <= _MOST_SITES_RESHAPED
    return 8 if is_large and not is_heavy_tailed else None


def _reshaping(sites: int, work: int, rate: float, descent: Pass) -> Iterator[Pass]:
    """Yield passes that solve a lightly thinned level as a whole, and then all sites from its tour.

    If they end behind the best tour, the search goes on from that one.
    """
    size = sites // _FINE_RATIO
    charges = {n: int(rate * _work_of(size, 1, n)) for n in _POPULATIONS if n <= _FINE_TOURS}
    tours = max((n for n in charges if charges[n] <= _FINE_SHARE * work), default=min(charges))
    yield Pass(1, 1, tours, charges[tours], ratio=_FINE_RATIO, is_greedy=True)
    yield descent._replace(lag=3 * descent.lag)
    left = work - charges[tours] - descent.work
    *earlier, last = _boxes_and_seams(0, sites, left, rate, _FIRST_KEPT)
    yield from (*earlier, last._replace(lag=0.0))


def _goals(sites: int) -> Iterator[int]:
    """Yield the efforts at which passes end.

    A pass over many regions pays as it goes, so it can be long, and have a larger population.
    """
    yield from (1, 3) if sites > _FEW_REGIONS * REGION_SITES else (1, 2, 4)
    yield from (8 << doublings for doublings in itertools.count())


def _count_for(regions: float) -> int:
    """Return the number of regions, near the one given, that divides well among ranks."""
    if regions > _COUNTS[-1]:
        return _COUNTS[-1] * round(regions / _COUNTS[-1])
    return min(_COUNTS, key=lambda count: max(count / regions, regions / count))


def _boxes_for(sites: int, tours: int, is_lattice: bool, is_uniform: bool) -> int:
    """Return the number of boxes for a population: the larger it is, the more borders matter."""
    if tours >= _TOURS_FOR_THE_WHOLE and tours * sites <= _ENTRIES_IN_THE_WHOLE:
        # Evenly spread cities have no coarse shape to correct, and converge sooner in boxes.
        boxes = _count_for(sites / (2 * REGION_SITES))
        return boxes if is_uniform and boxes >= _FEW_REGIONS else 1
    size = min(
        REGION_SITES * math.sqrt(max(1, tours / _SMALL_POPULATION)), _ENTRIES_IN_A_REGION / tours
    )
    boxes = _count_for(sites / size)
    # A few boxes save little time, and their borders cut through the middle of the instance. On a
    # lattice, a border costs more than elsewhere.
    few = _FEW_REGIONS if is_lattice else 2 * (sites <= _FEW_REGIONS * REGION_SITES)
    return 1 if boxes <= few else boxes


def _boxes_and_seams(
    level: int, sites: int, work: int, rate: float, kept: float, is_lattice: bool = False
) -> Iterator[Pass]:
    """Yield a pass over boxes and one over their seams, with the most tours that `work` pays for.

    `rate` is the charge per unit of work. If start tours keep long edges, a pass over those edges
    follows. Where memory limits the population, all are repeated until the work is spent.
    """
    is_uniform = level == 0 and not kept and not is_lattice

    def charge_for(tours: int) -> float:
        boxes = _boxes_for(sites, tours, is_lattice, is_uniform)
        return rate * _work_of(sites, boxes, tours) * (1 + _SEAM_SHARE * (boxes > 1))

    allowed = [n for n in _POPULATIONS if n <= 256 or n * sites <= _ENTRIES_IN_THE_WHOLE]
    tours = max((n for n in allowed if charge_for(n) <= work), default=allowed[0])
    boxes = _boxes_for(sites, tours, is_lattice, is_uniform)
    repeats = max(1, int(work / charge_for(tours)))
    for n in range(repeats):
        share = work * (n + 1) // repeats - work * n // repeats
        if boxes == 1:
            yield Pass(level, 1, tours, share, kept)
        else:
            seams = int(share * _SEAM_SHARE / (1 + _SEAM_SHARE))
            long = min(seams // 4, int(rate * work_per_site(tours) * REGION_SITES)) * (kept > 0)
            yield Pass(level, boxes, tours, share - seams, kept)
            yield Pass(level, boxes, tours, seams - long, kept, _SEAM_SHARE)
            if long:
                edges = 1 + min(sites // 100, REGION_SITES // 10)
                yield Pass(level, 1, max(tours, _TOURS_FOR_LONG_EDGES), long, long_edges=edges)


def _work_of(sites: int, boxes: int, tours: int) -> float:
    """Return the usual work of a pass over boxes, of which large ones take more per site."""
    return work_per_site(tours) * sites * _fourth_root(max(1, sites / boxes / REGION_SITES))


def _fourth_root(number: float) -> float:
    """Return the fourth root by square roots, which unlike powers round alike on all machines."""
    return math.sqrt(math.sqrt(number))
