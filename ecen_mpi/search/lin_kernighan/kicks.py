"""Kicks: local random perturbations of the tour that Lin-Kernighan cannot simply undo.

A kick cuts a few edges that are close together, in the plane or along the tour, and puts the
pieces between them into the opposite order. With four cuts this is the double bridge. Some kicks
cut only long edges: those decide how clusters and blocks of cities are joined, and lie too far
apart for a walk to find.
"""

import math
from typing import NamedTuple

from ecen_mpi.jit.kernels import helper
from ecen_mpi.numerics.streams import below, branch, uniform
from ecen_mpi.search.lin_kernighan.steps import ChainWorkspace, unlock
from ecen_mpi.search.tour.ring import Splice, place_of, port_at
from ecen_mpi.search.tour.trial import exchange
from ecen_mpi.support.arrays import Ints

_FEWEST_CUTS = 4
# Between two cuts lie, for each unit of a kick's size,
_WALK = 2  # this many steps from neighbour to neighbour,
_STRIDE = 12  # or at most this many cities along the tour.
_TRIES = 6  # cities sampled to find a long edge
LONG = 3  # an edge is long if it costs more than this many times the mean
_LONG_SHARE = 0.15  # the share of kicks that cut only long edges
_LONG_REACH = 64  # how far such cuts spread in the list of long edges, which is in k-d order
_SHAPE, _AIM, _CUTS, _KIND = range(4)  # a kick's random streams


class Kicks(NamedTuple):
    """The settings for the kicks (random perturbations of the tour) of one round."""

    number: int  # of kicks in the round
    size: int  # the most edges that one kick cuts
    long_ports: Ints  # the ends of the tour's long edges, ascending


def kick_size(work_per_city: int) -> int:
    """Return the most edges that a kick may cut, from 4 to 18, given the work per city so far.

    Small kicks pay best at first, and large ones once the small ones stop finding gains.
    """
    return min(18, 4 + math.isqrt(work_per_city // 60))


@helper
def _exit_of(workspace: ChainWorkspace, city: int) -> int:
    """Return the port (edge end) by which the tour, as frozen for this round, leaves a city."""
    return 2 * city + 1 - (place_of(workspace.trial.ring, 2 * city) & 1)


@helper
def _aim(workspace: ChainWorkspace, key: int, first: int, span: int) -> int:
    """Choose the city at which a kick starts, from a few random ones in [first, first + span).

    The one is returned whose outgoing edge most exceeds the cost to its nearest neighbour.
    """
    chosen, most = first, -1
    for attempt in range(_TRIES):
        city = first + below(branch(key, attempt), span)
        excess = (
            workspace.trial.edges.cost[_exit_of(workspace, city)] - workspace.near.cost[city, 0]
        )
        if attempt == 0 or excess > most:
            chosen, most = city, excess
    return chosen


@helper
def _wander(workspace: ChainWorkspace, key: int, city: int, steps: int) -> int:
    """Take a random walk of `steps` steps from `city` through the neighbour lists.

    Returns the city, of the last few visited, whose outgoing tour edge is longest.
    """
    near = workspace.near
    chosen, longest = city, -1
    for step in range(steps):
        onward = int(near.city[city, below(branch(key, step), near.city.shape[1])])
        city = city if onward == workspace.costs.depot else onward
        if step >= steps - _TRIES:
            cost = workspace.trial.edges.cost[_exit_of(workspace, city)]
            if cost > longest:
                chosen, longest = city, cost
    return chosen


@helper
def _add_cut(splice: Splice, k: int, place: int) -> int:
    """Insert `place` among the first k of `splice.places`, which are sorted, unless it is there.

    Returns the new count.
    """
    for i in range(k):
        if splice.places[i] == place:
            return k
    i = k
    while i > 0 and splice.places[i - 1] > place:
        splice.places[i] = splice.places[i - 1]
        i -= 1
    splice.places[i] = place
    return k + 1


@helper
def _choose_cuts(workspace: ChainWorkspace, key: int, city: int, size: int) -> int:
    """Choose up to `size` random tour edges near `city` for a kick to cut, and return how many.

    Their places in the tour are written, sorted, to the workspace's `splice.places`. They are found
    by a walk along the tour or through the neighbour lists. Fixed edges are never chosen.
    """
    trial, shape = workspace.trial, branch(key, _SHAPE)
    wanted = _FEWEST_CUTS + below(shape, size - _FEWEST_CUTS + 1)
    along_tour, k = shape & 1, 0
    for attempt in range(2 * wanted):
        port, step = _exit_of(workspace, city), branch(branch(key, _CUTS), attempt)
        place = place_of(trial.ring, port)
        if trial.edges.cost[port] >= 0:
            k = _add_cut(trial.splice, k, place)
        if k == wanted:
            break
        if along_tour:
            place = (place + 2 + 2 * below(step, _STRIDE * size)) % len(trial.edges.link)
            city = port_at(trial.ring, place) >> 1
        else:
            city = _wander(workspace, step, city, _WALK * size)
    return k


@helper
def _choose_long_cuts(workspace: ChainWorkspace, key: int, ports: Ints) -> int:
    """Choose up to five long tour edges, near each other, for a kick to cut, and return how many.

    `ports` lists the ends of the long edges, and the choice centres on the longest of three random
    ones. The edges' places in the tour are written, sorted, to the workspace's `splice.places`.
    """
    trial, centre, k = workspace.trial, 0, 0
    for attempt in range(3):
        n = below(branch(branch(key, _AIM), attempt), len(ports))
        if attempt == 0 or trial.edges.cost[ports[n]] > trial.edges.cost[ports[centre]]:
            centre = n
    for cut in range(_FEWEST_CUTS + (branch(key, _SHAPE) & 1)):
        offset = below(branch(branch(key, _CUTS), cut), 2 * _LONG_REACH) - _LONG_REACH
        port = ports[centre] if cut == 0 else ports[(centre + offset) % len(ports)]
        leaving = port if place_of(trial.ring, port) & 1 else int(trial.edges.link[port])
        k = _add_cut(trial.splice, k, place_of(trial.ring, leaving))
    return k


@helper
def kick(workspace: ChainWorkspace, key: int, kicks: Kicks, nth: int) -> int:
    """Perturb the workspace's trial tour by a random double bridge, or the like with more cuts.

    Returns the gain (old cost less new), which is usually negative, or 0 if no kick was possible.
    The kick starts in the `nth` of `kicks.number` equal ranges of cities, unless it is one of those
    that cut only long edges. `key` seeds its random choices.
    """
    trial, splice = workspace.trial, workspace.trial.splice
    cities = len(trial.ring.order)
    if len(kicks.long_ports) >= 4 * _FEWEST_CUTS and uniform(branch(key, _KIND)) < _LONG_SHARE:
        k = _choose_long_cuts(workspace, key, kicks.long_ports)
    else:
        first = nth * cities // kicks.number
        span = max(1, (nth + 1) * cities // kicks.number - first)
        city = _aim(workspace, branch(key, _AIM), first, span)
        k = _choose_cuts(workspace, key, city, kicks.size)
    if k < 3:
        return 0
    gain = 0
    for i in range(k):
        port = port_at(trial.ring, splice.places[i])
        mate = 2 * ((i + k - 2) % k) + 1  # the end that enters the piece before
        splice.ends[2 * i], splice.ends[2 * i + 1] = port, trial.edges.link[port]
        splice.mates[2 * i], splice.mates[mate] = mate, 2 * i
        gain += trial.edges.cost[port]
    exchange(trial, k)
    unlock(trial, workspace.costs, 0)
    for i in range(k):
        gain -= trial.edges.cost[splice.ends[2 * i]]
    return gain
