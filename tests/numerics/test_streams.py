"""Random numbers."""

import numpy as np

from ecen_mpi.numerics import streams


def test_streams_are_splitmix64():
    # The first outputs for seed 0 are the generator's well-known test values.
    with np.errstate(over="ignore"):
        outputs = [streams.branch(0, n) for n in range(2)]
    assert outputs == [0xE220A8397B1DCDAF >> 1, 0x6E789E6AA1B965F4 >> 1]
