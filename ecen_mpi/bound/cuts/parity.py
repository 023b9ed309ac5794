"""Find violated blossoms, combs and domino-parity cuts, by Gaussian elimination modulo 2.

A cut's slack is a sum of terms, less 1. Each domino gives its slack, and each edge of F gives x or,
if it is made a domino of two single nodes, 1 - x. A set of terms has a handle exactly if each cycle
of fractional edges meets it an even number of times. So each term is given a vector of bits, one
per cycle of a basis, and one more for the parity of the dominoes. A violated cut is a circuit of
light terms: a set whose vectors cancel, but for that last bit.

Elimination, from the lightest term on, closes a circuit with each term that depends on earlier ones
(after A. Caprara, M. Fischetti and A. N. Letchford, Mathematical Programming 87, 2000).
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.circuits import (
    MOST_TERMS,
    SupportForest,
    cuts_of_circuits,
    forest_of,
    list_between,
)
from ecen_mpi.bound.cuts.sets import Cut
from ecen_mpi.bound.cuts.shrinking import EPSILON, Dominoes, Support
from ecen_mpi.jit.kernels import cold_helper, helper, kernel, unchecked
from ecen_mpi.numerics.streams import branch, fill_uniform
from ecen_mpi.support.arrays import Floats, Ints, IntTable

_BITS = 62  # per word of a vector; the last word holds the parity alone
_MOST_WEIGHT = 0.98  # of a circuit
_PER_DOMINO = 0.002  # added to its slack, so that cuts with few dominoes are preferred
_NOISE, _LEAST_NOISE = 2.0, 0.05  # on the order of the terms: a share of their weights, and more
_NO_TERM = -1


class Terms(NamedTuple):
    """The terms of which cuts are made: first one per edge of the support, then one per domino."""

    vectors: IntTable
    weights: Floats
    edges: int  # how many of them are edges


class Echelon(NamedTuple):
    """Independent terms in echelon form. Row b is in use if some sum has b as its lowest bit."""

    rows: IntTable  # such a sum's vector, and then a bit for each row whose term is in the sum
    terms: Ints  # per row: the term that it was made for, or _NO_TERM


class Circuits(NamedTuple):
    """Sets of terms that stand for violated cuts."""

    terms: IntTable  # per circuit: its number of terms, and then those
    weights: Floats
    seen: Ints  # a hash table of the circuits so far


def parity_cuts(
    support: Support, dominoes: Dominoes, key: int, trials: int, most: int
) -> list[Cut]:
    """Return at most `most` cuts that are likely to be violated. Another `key` may give others."""
    forest = forest_of(support)
    edges, words = len(support.x), forest.cycles // _BITS + 2
    weights = np.append(np.minimum(support.x, 1 - support.x), dominoes.slack + _PER_DOMINO)
    terms = Terms(np.zeros((len(weights), words), np.int64), weights, edges)
    odd_roots = np.empty(len(forest.order), np.int64)
    odd_roots = odd_roots[: unchecked(fill_edge_vectors)(support, forest, terms.vectors, odd_roots)]
    labels, between = np.zeros(len(forest.order), np.int64), np.empty(edges, np.int64)
    unchecked(fill_domino_vectors)(support, dominoes, labels, between, terms.vectors)
    useful = weights.argsort(kind="stable")
    useful = useful[: keep_distinct(terms, np.zeros(2 * len(useful), np.int64), useful)]

    room = 8 * most + 64
    circuits = Circuits(
        np.empty((room, MOST_TERMS + 1), np.int64), np.empty(room), np.zeros(4 * room, np.int64)
    )
    rows = np.empty((forest.cycles + 1, 2 * words - 1), np.int64)
    echelon, noise, count = Echelon(rows, np.empty(len(rows), np.int64)), np.empty(len(useful)), 0
    light = weights[useful]
    for trial in range(trials):
        fill_uniform(key ^ trial, useful, noise)
        order = useful[(light + (_NOISE * light + _LEAST_NOISE) * noise).argsort(kind="stable")]
        count = unchecked(eliminate)(terms, order, echelon, circuits, count)
    best = circuits.weights[:count].argsort(kind="stable")[:most]
    return cuts_of_circuits(support, forest, dominoes, circuits.terms[best], odd_roots)


@helper
def _add_to(vector: Ints, other: Ints) -> None:
    for k in range(len(vector)):
        vector[k] ^= other[k]


@kernel
def fill_edge_vectors(
    support: Support, forest: SupportForest, vectors: IntTable, odd_roots: Ints
) -> int:
    """Fill the zeroed vectors of the fractional edges, so that each node's degree equation holds.

    The vectors at a node then cancel, but for the parity of its edges above one half. That may fail
    at the root of a component, which is then a violated handle. Lists those roots, and counts them.
    """
    adjacency, cycle, count = support.adjacency, 0, 0
    for e in range(len(support.x)):
        is_in_forest = e in (forest.edge[support.tails[e]], forest.edge[support.heads[e]])
        if support.x[e] < 1 - EPSILON and not is_in_forest:
            vectors[e, cycle // _BITS] = 1 << cycle % _BITS
            cycle += 1
    for node in forest.order[::-1]:
        up, parity = forest.edge[node], 0
        if up >= 0 and support.x[up] >= 1 - EPSILON:
            continue
        for e in adjacency.edges[adjacency.starts[node] : adjacency.starts[node + 1]]:
            parity ^= int(support.x[e] > 0.5)
            if up < 0:
                parity ^= vectors[e, -1]
            elif e != up:
                _add_to(vectors[up], vectors[e])
        if up >= 0:
            vectors[up, -1] ^= parity
        elif parity:
            odd_roots[count], count = node, count + 1
    return count


@kernel
def fill_domino_vectors(
    support: Support, dominoes: Dominoes, labels: Ints, between: Ints, vectors: IntTable
) -> None:
    """Fill each domino's zeroed vector with the sum of those of the edges between its sides."""
    for domino in range(len(dominoes.slack)):
        vector = vectors[len(support.x) + domino]
        vector[-1] = 1
        for e in between[: list_between(support, dominoes, domino, labels, between)]:
            _add_to(vector, vectors[e])
            vector[-1] ^= int(support.x[e] > 0.5)


@cold_helper
def _is_new(seen: Ints, name: int) -> bool:
    """Put a positive name in a hash table that has room, and return whether it was not there."""
    slot = name % len(seen)
    while seen[slot] != 0 and seen[slot] != name:
        slot = (slot + 1) % len(seen)
    is_new = seen[slot] == 0
    seen[slot] = name
    return is_new


@kernel
def keep_distinct(terms: Terms, seen: Ints, ranked: Ints) -> int:
    """Move to the front of `ranked` the first term with each vector but 0, and count those."""
    count = 0
    for term in ranked:
        name, vector = 0, terms.vectors[term]
        for k in range(len(vector)):
            if vector[k] != 0:
                name = branch(name ^ vector[k], k)
        if name != 0 and _is_new(seen, name):
            ranked[count], count = term, count + 1
    return count


@helper
def _lowest_bit(word: int) -> int:
    return math.frexp(float(word & -word))[1] - 1


@cold_helper
def _reduce(echelon: Echelon, words: int, term: int) -> bool:
    """Reduce the last row by the others, and return whether its vector cancels.

    If it does not, it is stored as the row of `term`.
    """
    work = echelon.rows[-1]
    for k in range(words - 1):
        while work[k] != 0:
            bit = _lowest_bit(work[k])
            row = k * _BITS + bit
            if echelon.terms[row] == _NO_TERM:
                work[words + k] |= 1 << bit
                echelon.terms[row] = term
                for n in range(len(work)):
                    echelon.rows[row, n] = work[n]
                return False
            _add_to(work, echelon.rows[row])
    return True


@cold_helper
def _list_circuit(terms: Terms, echelon: Echelon, term: int, out: Ints) -> float:
    """Write to `out` the size and terms of the circuit in the last row, and return its weight.

    One that is even is made odd by taking the other term for its heaviest edge. The listing ends
    early if the circuit is too heavy or too long.
    """
    work, words = echelon.rows[-1], terms.vectors.shape[1]
    out[0], out[1], total = 1, term, terms.weights[term]
    heaviest = total if term < terms.edges else 0.0
    for k in range(words - 1):
        bits = work[words + k]
        while bits != 0:
            member = echelon.terms[k * _BITS + _lowest_bit(bits)]
            bits &= bits - 1
            total += terms.weights[member]
            if total >= _MOST_WEIGHT or out[0] == MOST_TERMS:
                return 1.0
            if member < terms.edges:
                heaviest = max(heaviest, terms.weights[member])
            out[0] += 1
            out[out[0]] = member
    return total if work[words - 1] else total + 1.0 - 2.0 * heaviest


@kernel
def eliminate(terms: Terms, order: Ints, echelon: Echelon, circuits: Circuits, count: int) -> int:
    """Add new circuits to the `count` that are known, taking the terms in `order`. Counts all."""
    echelon.terms[:], work, words = _NO_TERM, echelon.rows[-1], terms.vectors.shape[1]
    for term in order:
        if count == len(circuits.weights):
            break
        work[:] = 0
        _add_to(work[:words], terms.vectors[term])
        if not _reduce(echelon, words, term):
            continue
        circuit = circuits.terms[count]
        weight = _list_circuit(terms, echelon, term, circuit)
        if weight < _MOST_WEIGHT:
            name = 0
            for member in circuit[1 : 1 + circuit[0]]:
                name ^= branch(0, member)
            if _is_new(circuits.seen, name | 1):
                circuits.weights[count], count = weight, count + 1
    return count
