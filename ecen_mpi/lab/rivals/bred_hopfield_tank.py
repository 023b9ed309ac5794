"""Hopfield and Tank with genetically bred weights (Lai and Coghill, 1992), as in section 2.4.1.

A chromosome has 6 bits for each of A, B, C and D, on a logarithmic scale from a quarter to four
times the weights of `hopfield_tank.py`. The thesis ranks chromosomes by "the energy function
itself", which the smallest weights would win. So the final state's energy is taken at fixed
weights: its length, and a penalty for each row or column that has not exactly one neuron firing.
Weights are bred once for each size, on uniform instances that no table uses.
"""

import functools

import numpy as np

from ecen_mpi.lab.rivals.common import distances, tour_in
from ecen_mpi.lab.rivals.hopfield_tank import Weights, settle
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.support.arrays import Flags, Ints

BITS = 6  # of a gene
POPULATION, MATINGS = 16, 32  # few, since each new chromosome costs several runs of the net
MUTATION = 0.04  # the chance of each bit, so about one of a chromosome's flips
PENALTY = 1.0  # the side of the square
TRAINING_CITIES = 100  # in all the instances that judge a chromosome
_FIRST_TRAINING_SEED = 1000


def weights_of(chromosome: Flags) -> Weights:
    """Decode a chromosome's bits into the four weights of the Hopfield-Tank energy function."""
    genes = chromosome.reshape(4, BITS) @ 2 ** np.arange(BITS) / (2**BITS - 1)
    return Weights(*(np.array(Weights()) * 4.0 ** (2 * genes - 1)).tolist())


def energy(problem: Problem, firing: Flags) -> float:
    """Return a final network state's tour length, plus a penalty for each way that it is invalid.

    `firing` has a row per city and a column per tour position. Lower is better.
    """
    length = ((distances(problem) @ np.roll(firing, 1, axis=1)) * firing).sum()
    faults = sum(np.abs(firing.sum(axis=axis) - 1).sum() for axis in (0, 1))
    return float(length + PENALTY * faults)


@functools.cache
def breed(cities: int) -> Weights:
    """Return the best Hopfield-Tank weights that a genetic algorithm finds for this many cities.

    Each mating replaces the two worst chromosomes, by one-point crossover and mutation.
    """
    random = np.random.default_rng(cities)
    seeds = range(_FIRST_TRAINING_SEED, _FIRST_TRAINING_SEED + max(2, TRAINING_CITIES // cities))
    training = {seed: Problem(uniform(cities, seed)) for seed in seeds}

    @functools.cache
    def fitness(weights: Weights) -> float:
        return sum(energy(p, settle(p, seed, weights)) for seed, p in training.items())

    population = list(random.random((POPULATION, 4 * BITS)) < 0.5)
    for _ in range(MATINGS):
        mother, father = (population[n] for n in random.choice(POPULATION, 2, replace=False))
        is_before_cut = np.arange(4 * BITS) < random.integers(1, 4 * BITS)
        children = np.where(is_before_cut, [mother, father], [father, mother])
        population.sort(key=lambda chromosome: fitness(weights_of(chromosome)))
        population[-2:] = children ^ (random.random(children.shape) < MUTATION)
    return min(map(weights_of, population), key=fitness)


def tour(problem: Problem, seed: int) -> Ints | None:
    """Return the tour of a Hopfield-Tank network with bred weights, or None if it is invalid."""
    return tour_in(settle(problem, seed, breed(len(problem))))
