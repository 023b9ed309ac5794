"""The plan: an opening, and then rounds of EAX with ever larger populations.

    effort       0                  1/3                            1                       2
    whole tour   |kicks|8 tours| EAX |             EAX       |kicks|        EAX      |kicks| ...
    by regions   |thinned|descent|       EAX in boxes        |seams|       boxes     |seams| ...

EAX gains most near its end, so each round has the largest population that is predicted to converge
by the next goal. The effort that was asked for plays no part: a run is a prefix of any longer run.
"""

import itertools
import math
from bisect import bisect_right
from functools import lru_cache, partial
from typing import NamedTuple

from ecen_mpi.search.construct.thinning import RATIO
from ecen_mpi.search.plan.cost_model import CostModel
from ecen_mpi.search.plan.parameters import Parameters
from ecen_mpi.search.steps import Part, Step

_EARLY_GOAL = 1 / 3  # of the main round's effort
_FOR_START_TOURS = 0.65  # the most of a stage's work that they take
_SEAM_DIVISION = 1.5  # times as many regions per site as of boxes, since seams have fewer sites


class Plan(NamedTuple):
    """The plan for an instance of `sites` sites, on which effort 1 is `unit` work."""

    sites: int
    unit: int
    is_whole: bool  # whether steps work on the whole tour, and not on regions
    given: Parameters
    is_solid: bool = False  # whether the sites fill a volume, in which borders weigh more

    def opening(self) -> list[Step]:
        """Return the first steps, which give a fair tour soon and measure the instance's work."""
        given, usual = self.given, CostModel()
        if self.is_whole:
            kicks = max(given.kicks * self.sites, given.least_kicks)
            return [Step(Part.WHOLE, 0, kicks), Step(Part.WHOLE, given.first_tours)]
        boxes, seams = self._passes(0, usual.descent, given.descent_sites)
        left = given.opening * given.goal * self.unit - boxes.work - seams.work
        per_site = usual.per_site(given.coarse_tours)
        most = max(1, min(given.whole_sites, left / per_site))
        ratio = max(RATIO, math.ceil(self.sites / most))
        sites = math.ceil(self.sites / ratio)
        thinned = Step(Part.THINNED, given.coarse_tours, int(per_site * sites), sites, ratio=ratio)
        # A cell's sites are in no good order yet, so no border may run between them.
        return [thinned, boxes._replace(ratio=ratio), seams]

    def next_round(self, done: int, last: int, model: CostModel) -> list[Step]:
        """Return the steps that follow `done` work, whose last population had `last` tours."""
        given, sizes = self.given, self._populations()
        kept = last if self.is_whole and last < sizes[-1] else 0  # start tours
        # Regions keep no start tours, and gain one by one, so an early round would not pay there.
        early_goals = [_EARLY_GOAL] if self.is_whole else []
        for goal in itertools.chain(early_goals, (2**n for n in itertools.count())):
            # The kicks come last, so a stage that takes longer than predicted can still converge.
            kicks = given.kicks * self.sites if self.is_whole and goal >= 1 else 0
            per_site = (goal * given.goal * self.unit - done - kicks) / self.sites
            fitting = bisect_right(sizes, per_site, key=partial(model.per_site, kept=kept))
            tours = sizes[fitting - 1] if fitting else 0
            worthwhile = 2 * last if goal == _EARLY_GOAL else last + 1
            if tours and tours >= min(worthwhile, sizes[-1]):
                break
        if not self.is_whole:
            return self._passes(tours, model.per_site(tours), given.region_sites)
        stage = Step(Part.WHOLE, tours)
        return [stage, Step(Part.WHOLE, 0, kicks)] if kicks else [stage]

    def later_start_tours(self, step: Step, work_left: float, last: int, model: CostModel) -> int:
        """Return roughly how many start tours the stages after a step will add.

        Each takes more work than the one before. Too many are better than too few, since they are
        only built by ranks that would wait. No tour depends on this number.
        """
        own_work = model.per_site(step.tours, kept=last if last < step.tours else 0)
        later_work = work_left / self.sites - own_work
        if later_work < own_work:
            return 0
        return int(min(_FOR_START_TOURS * later_work / model.descent, self._populations()[-1]))

    def _passes(self, tours: int, per_site: float, region_sites: int) -> list[Step]:
        """Return a pass over boxes and one over their seams, which share so much work per site.

        Boxes miss the cache less often than the whole tour does, which pays for the seams.
        """
        boxes, share = self._count_for(self.sites / region_sites), self._seam_share(region_sites)
        in_seams, seams = int(share * self.sites), self._count_for(_SEAM_DIVISION * share * boxes)
        rate = per_site / (1 + share)
        return [
            Step(Part.BOXES, tours, int(rate * self.sites), self.sites, boxes, boxes),
            Step(Part.SEAMS, tours, int(rate * in_seams), in_seams, seams, boxes),
        ]

    def _seam_share(self, region_sites: int) -> float:
        """Return the share of the sites in the seams, which are as wide for boxes of any size."""
        share = self.given.solid_seam_share if self.is_solid else self.given.seam_share
        return share * math.sqrt(self.given.region_sites / region_sites)

    def _populations(self) -> list[int]:
        """Return the sizes of populations that fit the caps."""
        given, boxes = self.given, self._count_for(self.sites / self.given.region_sites)
        entries = given.most_entries if self.is_whole else given.most_entries_in_a_region * boxes
        return _round_numbers(min(given.most_tours, max(2, entries // self.sites)))

    def _count_for(self, regions: float) -> int:
        """Return a number of regions, near the one given, that the usual rank counts divide."""
        many = min(64 * max(1, round(regions / 64)), self.given.most_regions)
        return min((1, 2, 4, 8, 16, 24, 32, 48, many), key=lambda n: max(n / regions, regions / n))


@lru_cache
def _round_numbers(most: int) -> list[int]:
    """Return the numbers from 2 to `most` of up to four significant bits, which divide well."""
    return [n for n in range(2, most + 1) if n % max(1, 2 ** n.bit_length() // 16) == 0]
