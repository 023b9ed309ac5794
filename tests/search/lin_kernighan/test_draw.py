"""Test that any proposed moves, even conflicting ones, leave one cycle of the reported length."""

import random
from collections import Counter
from unittest import mock

import numpy as np
import pytest
from answers import edges_of, length_of
from hypothesis import given, settings
from hypothesis import strategies as st
from inside import search_data_of

from ecen_mpi.numerics import streams
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.lin_kernighan import draw
from ecen_mpi.search.lin_kernighan.proposals import END, HEAD, Proposals
from ecen_mpi.search.lin_kernighan.search import IteratedLinKernighan
from ecen_mpi.search.tour import apply


def is_one_cycle(link):
    port, steps = link[1], 1
    while port != 0:
        port, steps = link[port ^ 1], steps + 1
    return 2 * steps == len(link)


def arbitrary_move(rng, tour):
    """Return (ports, mates) for a move that cuts random edges and pairs their ends at random."""
    start, reach = rng.randrange(len(tour)), rng.choice([min(8, len(tour)), len(tour)])
    cuts = [
        (start + n) % len(tour) for n in rng.sample(range(reach), rng.randint(2, min(6, reach)))
    ]
    ports = [port for cut in cuts for port in (2 * tour[cut - 1] + 1, 2 * tour[cut])]
    ends, mates = rng.sample(range(len(ports)), len(ports)), [0] * len(ports)
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        mates[a], mates[b] = b, a
    return ports, mates


@settings(max_examples=150)
@given(st.integers(4, 300), st.integers(0, 400), st.sampled_from([1, 500, 10**9]), st.integers())
def test_any_proposals_leave_one_cycle_of_the_stated_length(cities, count, direct, seed):
    rng = random.Random(seed)
    points = [(rng.randrange(1000), rng.randrange(1000)) for _ in range(cities)]
    data, tour = search_data_of(points, "MAN_2D"), rng.sample(range(cities), cities)
    search = IteratedLinKernighan(Machine(), data, np.array(tour), 0, check=False)

    def distance(a, b):
        return abs(points[a][0] - points[b][0]) + abs(points[a][1] - points[b][1])

    link = {2 * a + 1: 2 * b for a, b in zip(tour, tour[1:] + tour[:1], strict=True)}
    link |= {b: a for a, b in link.items()}
    heads, ends, fits = [], [], []
    for number in range(count):
        ports, mates = arbitrary_move(rng, tour)
        before = {port: ports[end ^ 1] for end, port in enumerate(ports)}
        after = {port: ports[mate] for port, mate in zip(ports, mates, strict=True)}
        gain = sum(
            distance(p // 2, before[p] // 2) - distance(p // 2, after[p] // 2) for p in ports
        )
        heads.append((number, gain // 2 * int(data.costs.scale), number, len(ports)))
        ends.append(list(zip(ports, mates, strict=True)))
        fits.append(before.items() <= link.items() and is_one_cycle(link | after))
        link |= after if fits[-1] else {}

    arrival = rng.sample(range(count), count)
    heads, ends = [heads[n] for n in arrival], [end for n in arrival for end in ends[n]]
    with mock.patch.object(apply, "_DIRECT", direct):  # split to any depth
        applied = search.apply(Proposals(np.array(heads, HEAD), np.array(ends, END)))

    assert applied.tolist() == [fits[n] for n in arrival]
    assert edges_of(search.tour()) == {frozenset((a // 2, b // 2)) for a, b in link.items()}
    assert search.length == length_of(search.tour(), distance)
    search.check()


def test_the_order_is_a_roulette_draw_without_replacement():
    weights, orders, draws = [1, 3, 6], Counter(), 5000
    for key in range(draws):
        with np.errstate(over="ignore"):
            times = [streams.race_time(streams.branch(key, w), w) for w in weights]
        heads = np.array([(t, w, w, 0) for t, w in zip(times, weights, strict=True)], HEAD)
        orders[tuple(heads["gain"][draw.draw(heads)])] += 1
    assert len(orders) == 6
    for (first, second, _), seen in orders.items():
        assert seen / draws == pytest.approx(first / 10 * second / (10 - first), abs=0.02)
