"""One pair of bands, against plain sets of edges."""

import random
from collections import Counter

import numpy as np
from answers import edges_of, is_permutation, length_of
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import terrain_of

from ecen_mpi.nii.bands import tally
from ecen_mpi.nii.bands.candidates import Census, draw, entropy_steps
from ecen_mpi.nii.bands.crossover import Pair, cross, new_bench
from ecen_mpi.nii.bands.loom import freeze
from ecen_mpi.nii.chains.neighbours import FAR
from ecen_mpi.problem.fixed_edges import impose


class Case:
    """Two tours of a few places on a lattice, unrelated or a few reversals apart."""

    def __init__(self, cities, seed):
        rng = self.rng = random.Random(seed)
        side = rng.choice([5, 1000])
        self.points = [(rng.randrange(side), rng.randrange(side)) for _ in range(cities)]
        band = rng.sample(range(cities), cities)
        share = rng.choice([0, 0.3])
        fixed = [band[n : n + 2] for n in range(cities - 1) if rng.random() < share]
        self.terrain = terrain_of(self.points, "MAN_2D", fixed)
        partner = band.copy()
        for _ in range(rng.choice([0, 1, 5, 3 * cities])):
            i, j = sorted(rng.sample(range(cities), 2))
            partner[i:j] = reversed(partner[i:j])
        self.band = np.array(band, np.uint32)
        self.partner = impose(np.array(partner), self.terrain.fixed_edges).astype(np.uint32)
        self.bench = new_bench(*self.terrain)

    def cross(self, unions):
        counts = tally.Tally(len(self.band))
        for band in (self.band, self.partner):
            counts.add(tally.edges_of(band, 1))
        child = self.band.copy()
        pair = Pair(child, self.partner, self.rng.getrandbits(62), unions, 2**62)
        return child, cross(self.bench, Census(counts.table, entropy_steps(2)), pair)

    def distance(self, a, b):
        return sum(abs(p - q) for p, q in zip(self.points[a], self.points[b], strict=True))

    def verify(self, child, drawn):
        assert is_permutation(child.tolist(), len(child))
        gain = length_of(self.band, self.distance) - length_of(child, self.distance)
        assert gain * self.terrain.costs.scale == drawn.gain >= 0
        assert set(map(frozenset, self.terrain.fixed_edges.tolist())) <= edges_of(child)
        counts = Counter(tally.edges_of(self.band, 1)[:, 0].tolist())
        for edge, change in self.bench.changes[: drawn.changes].tolist():
            counts[edge] += change
        assert counts == Counter(tally.edges_of(child, 1)[:, 0].tolist())


cases = st.builds(Case, st.integers(4, 120), st.integers())


@settings(max_examples=150)
@given(cases)
def test_cycles_alternate_and_use_each_unshared_edge_once(case):
    _, crossed = case.cross(False)
    cycles, out, into = case.bench.cycles, [], []
    for n in range(crossed.cycles):
        cities = (cycles.ports[cycles.bounds[n] : cycles.bounds[n + 1]] >> 1).tolist()
        out += [frozenset(cities[i : i + 2]) for i in range(0, len(cities), 2)]
        into += [frozenset((cities[i - 1], cities[i])) for i in range(0, len(cities), 2)]
    assert Counter(out) == Counter(edges_of(case.band) - edges_of(case.partner))
    assert Counter(into) == Counter(edges_of(case.partner) - edges_of(case.band))


@settings(max_examples=200)
@given(cases, st.booleans())
def test_any_candidates_leave_one_cycle_of_the_stated_length(case, unions):
    child, crossed = case.cross(unions)
    case.verify(child, crossed.drawn)
    assert (crossed.drawn.applied > 0) == (crossed.candidates > 0)

    bench, count = case.bench, crossed.candidates
    for most in (count, case.rng.randint(0, count)) if count else ():  # in any order, up to all
        freeze(bench.loom, case.band, bench.fixed_edges)
        bench.candidates.time[:count] = [case.rng.random() for _ in range(count)]
        case.verify(child, draw(bench.loom, bench.candidates, count, most, child, bench.changes))


def test_a_union_takes_back_a_double_bridge():
    """Each half of the bridge leaves two subtours, which no neighbour is there to join."""
    case = Case(40, 0)
    angles = np.arange(40) * 2 * np.pi / 40
    case.terrain = terrain_of(np.column_stack((np.cos(angles), np.sin(angles))))
    case.terrain.near.city[:], case.terrain.near.cost[:] = np.arange(40)[:, None], FAR
    case.bench, case.partner = new_bench(*case.terrain), np.arange(40, dtype=np.uint32)
    case.band = case.partner.reshape(4, 10)[::-1].ravel()
    assert edges_of(case.cross(unions=False)[0]) == edges_of(case.band)
    assert edges_of(case.cross(unions=True)[0]) == edges_of(case.partner)


def test_the_tally_counts_while_it_grows_and_is_swept():
    rng, counts, held = np.random.default_rng(0), tally.Tally(50), []
    for _ in range(200):
        held.append(rng.permutation(50).astype(np.uint32))
        counts.add(tally.edges_of(held[-1], 1))
        if len(held) > 20:
            counts.add(tally.edges_of(held.pop(0), -1))
    expected = Counter(edge for band in held for edge in edges_of(band))
    for a in range(50):
        for b in range(a):
            assert tally.count_of(counts.table, a, b) == expected[frozenset((a, b))]
