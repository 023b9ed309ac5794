"""Parameters under which a few hundred cities are thinned, and go through passes over regions.

Run as a program, this is the command with those parameters.
"""

import sys
from functools import partial
from importlib import import_module

from ecen_mpi.search.plan.parameters import Parameters

COMMAND = [sys.executable, __file__]
# With these, effort 0.25 is a default run.
SMALL = Parameters(goal=0.25, whole_sites=50, descent_sites=150, region_sites=150, seam_share=0.22)
SLICE_SECONDS = 0.002  # between reports, so that regions are under way at the checkpoints


def give_to_the_command():
    pipeline = import_module("ecen_mpi.run.pipeline")
    pipeline.Job = partial(pipeline.Job, parameters=SMALL)
    import_module("ecen_mpi.search.regions.passes")._LONGEST_WAIT = SLICE_SECONDS


if __name__ == "__main__":
    give_to_the_command()
    import_module("ecen_mpi.cli").main()
