"""Settings under which a few hundred cities go through several levels and passes of regions.

Run as a program, this is the command with those settings.
"""

import sys

from ecen_mpi.parallel import farm
from ecen_mpi.search.plan import schedule

COMMAND = [sys.executable, __file__]
SETTINGS = [
    (schedule, "LEAST_SITES", 50),
    (schedule, "REGION_SITES", 150),
    (schedule, "MOST_SITES_AT_THE_TOP", 40),
    (schedule, "default_budget", lambda sites: 2400 * sites),  # so effort 0.08 is a default run
    (farm, "_SLICE_SECONDS", 0.002),  # so that regions are under way at the checkpoints
]

if __name__ == "__main__":
    from ecen_mpi.cli import main

    for setting in SETTINGS:
        setattr(*setting)
    main()
