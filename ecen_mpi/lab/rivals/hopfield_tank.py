"""The neural network of Hopfield and Tank (1985), as in section 2.2.1.

There is a neuron per city and tour position, which fires if the city is visited at that position.
At a fixed high gain the net freezes on nearly random tours, so the gain rises slowly here. C and D
are from a grid search at 10 to 50 cities: a larger D gives shorter tours, and fewer valid ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.jit.kernels import helper, kernel
from ecen_mpi.lab.rivals.common import distances, tour_in
from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import Flags, Floats, FloatTable, Ints


class Weights(NamedTuple):
    """The weights of the four terms of the Hopfield-Tank energy function."""

    a: float = 500.0  # against a city at two positions
    b: float = 500.0  # against two cities at one position
    c: float = 50.0  # against the wrong number of neurons firing
    d: float = 350.0  # against the tour's length


EXCITATION = 10  # N_e - N, in equation 3
WIDTHS = np.geomspace(400, 3, 6000)  # U_0, the sigmoid's width, at each step
_LONGEST = 1.2  # distance, as among the cities in the unit square that the weights are for
_SILENT = -7.0  # an input, in widths, below which the output is under a millionth


class Neurons(NamedTuple):
    """A Hopfield-Tank network's state. Tables have a row per position and a column per city."""

    inputs: FloatTable  # each neuron's potential
    outputs: FloatTable  # the sigmoid of each input, from 0 to 1
    reach: FloatTable  # a city's distances to all cities, weighted by their outputs at a position
    of_city: Floats  # the sum of the outputs per city
    of_position: Floats  # the sum of the outputs per position


@helper
def _fire(lengths: FloatTable, net: Neurons, width: float) -> float:
    """Update the network's outputs and their sums from its inputs, and return the total output.

    The outputs are a sigmoid of the given `width` (equation 6); equation 5 needs the sums.
    """
    total, gain = 0.0, 1 / width
    net.of_city[:], net.of_position[:], net.reach[:] = 0.0, 0.0, 0.0
    for i in range(len(lengths)):
        for x in range(len(lengths)):
            level = net.inputs[i, x] * gain
            output = net.outputs[i, x] = 1 / (1 + math.exp(-2 * level)) if level > _SILENT else 0.0
            if output > 0.0:
                net.of_city[x] += output
                net.of_position[i] += output
                for y in range(len(lengths)):
                    net.reach[i, y] += output * lengths[x, y]
        total += net.of_position[i]
    return total


@kernel
def relax(lengths: FloatTable, net: Neurons, weights: Weights, widths: Floats) -> None:
    """Run the Hopfield-Tank dynamics on `net` in place: one Euler step per sigmoid width."""
    count, (a, b, c, d) = len(lengths), weights
    for width in widths:
        excess = _fire(lengths, net, width) - count - EXCITATION
        stable_step = 1 / (1 + 2 * (c * count + 2 * a + 2 * b) / width)
        for i in range(count):
            before, after = net.reach[i - 1], net.reach[(i + 1) % count]
            for x in range(count):
                net.inputs[i, x] += stable_step * (  # equations 4 and 5
                    -net.inputs[i, x]
                    - a * (net.of_city[x] - net.outputs[i, x])
                    - b * (net.of_position[i] - net.outputs[i, x])
                    - c * excess
                    - d * (before[x] + after[x])
                )


def settle(problem: Problem, seed: int, weights: Weights) -> Flags:
    """Run a Hopfield-Tank network from a random state, and return which neurons fire in the end.

    The result has a row per city and a column per tour position.
    """
    count, lengths, random = len(problem), distances(problem), np.random.default_rng(seed)
    lengths *= _LONGEST / lengths.max()
    inputs = WIDTHS[0] * (np.arctanh(2 / count - 1) + random.uniform(-0.1, 0.1, (count, count)))
    outputs, reach = np.zeros((2, count, count))
    net = Neurons(inputs.T.copy(), outputs, reach, np.zeros(count), np.zeros(count))
    relax(lengths, net, weights, np.asarray(WIDTHS))
    return net.inputs.T > 0


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour of a Hopfield-Tank network with the default weights, or None if invalid."""
    return tour_in(settle(problem, seed, Weights()))
