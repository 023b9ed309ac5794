"""The dual simplex method on a dense tableau, for programs of a few hundred rows and columns.

At that size, a call of HiGHS takes as long as a hundred pivots do here. The tableau is never
factorised anew, so it gives up after some thousands of pivots, and HiGHS starts again.

Each column and each row's value is a variable with limits, and is named j or ~i. Of n columns and m
rows, the n variables at the first places are at a limit. The others are the basis, and the one at
place n + r is the sum over k of entries[r, k] times the one at place k. The pricing is Devex, and
the ratio test has two passes (P. M. J. Harris, Mathematical Programming 5, 1973).
"""

import math
from typing import NamedTuple

import numpy as np

from ecen_mpi.bound.cuts.rows import Rows
from ecen_mpi.bound.cuts.simplex import LpFailure, Status
from ecen_mpi.jit.kernels import cold_helper, kernel, unchecked
from ecen_mpi.support.arrays import Array, Floats, FloatTable, Indices, Ints

# What is kept of each variable. PRICE is its reduced cost or, in the basis, its Devex weight.
LOWER, UPPER, VALUE, PRICE = range(4)
_FEASIBLE, _LEAST_PIVOT, _DUAL_SLACK, _ZERO = 1e-8, 1e-7, 1e-9, 1e-12
_MOST_PIVOTS, _MOST_ENTRIES = 20_000, 2**20
_SPARE_ROWS = 128
_SPARSE = 4  # a row is sparse if fewer than one entry in so many is not 0
_PIVOTS_PER_ITERATION = 3  # that take as long as one of HiGHS's


class State(NamedTuple):
    """The tableau, and its variables by place."""

    entries: FloatTable
    names: Ints
    places: Ints  # of each variable, at its name plus the number of rows
    facts: FloatTable  # the rows LOWER, UPPER, VALUE and PRICE


class Tableau:
    """A `Simplex` on a dense tableau."""

    status = Status.UNFINISHED

    def __init__(self) -> None:
        self._become(self._room(0, 0), np.zeros(0, np.int64), np.zeros((4, 0)))
        self._pivots, self._stuck = 0, -1  # the row that shows the program to be infeasible

    def _become(self, entries: FloatTable, names: Ints, facts: FloatTable) -> None:
        """Take on a tableau of another shape, and close any gaps among the names."""
        if entries.size > _MOST_ENTRIES:
            raise LpFailure("the tableau is too large")
        self.rows, self._columns = entries.shape
        places = names.argsort()
        names[places] = np.arange(-self.rows, self._columns)
        self._state = State(entries, names, places, facts)

    def _room(self, rows: int, columns: int) -> FloatTable:
        """Return the first rows of a new `_store`, which has room for more without a copy."""
        self._store = np.empty((rows + _SPARE_ROWS, columns))
        return self._store[:rows]

    @property
    def _row_places(self) -> Ints:
        return self._state.places[: self.rows][::-1]

    @property
    def _column_places(self) -> Ints:
        return self._state.places[self.rows :]

    def add_columns(self, costs: Floats, columns: Rows) -> None:
        (entries, names, _, facts), old, count = self._state, self._columns, len(costs)
        added, new = np.zeros((count, self.rows)), np.zeros((4, count))
        new[UPPER], new[PRICE] = 1.0, costs
        express_columns(self._state, columns, added, new[PRICE])
        self._become(
            np.concatenate((entries, added.T), axis=1, out=self._room(self.rows, old + count)),
            np.concatenate((names[:old], old + np.arange(count), names[old:])),
            np.concatenate((facts[:, :old], new, facts[:, old:]), axis=1),
        )

    def add_rows(self, rows: Rows, *, are_equations: bool) -> None:
        (entries, names, _, facts), count = self._state, len(rows.least)
        if self.rows + count > len(self._store):
            self._room(self.rows + count, self._columns)[: self.rows] = entries
        entries, new = self._store[: self.rows + count], np.zeros((4, count))
        new[LOWER], new[UPPER], new[PRICE] = (
            rows.least,
            rows.least if are_equations else math.inf,
            1,
        )
        unchecked(express_rows)(self._state, rows, entries[self.rows :], new[VALUE])
        names = np.concatenate((names, ~np.arange(self.rows, self.rows + count)))
        self._become(entries, names, np.concatenate((facts, new), axis=1))

    def drop_rows(self, rows: Ints) -> None:
        """Drop slack rows, whose variables are in the basis. The last rows fill their places."""
        (entries, names, _, facts), first = self._state, self._columns
        holes, end = np.sort(self._row_places[rows]), len(names) - len(rows)
        if len(rows) and holes[0] < first:
            raise LpFailure("a row that is to be dropped is not in the basis")
        source = np.arange(len(names))
        source[holes] = -1
        holes, moved = holes[holes < end], source[end:][source[end:] >= 0]
        source[holes], entries[holes - first] = moved, entries[moved - first]
        self._become(entries[: end - first], names[source[:end]], facts.take(source[:end], axis=1))

    def drop_columns(self, columns: Ints) -> None:
        """Drop columns that are at 0, and not in the basis."""
        (entries, names, _, facts), kept = self._state, np.ones(len(self._state.names), bool)
        kept[self._column_places[columns]] = False
        if not kept[self._columns :].all():
            raise LpFailure("a column that is to be dropped is in the basis")
        narrower = self._room(self.rows, self._columns - len(columns))
        entries.compress(kept[: self._columns], axis=1, out=narrower)
        self._become(narrower, names[kept], facts.compress(kept, axis=1))

    def limit(self, columns: Array, lower: Array, upper: Array) -> None:
        places, facts = self._column_places[columns], self._state.facts
        facts[LOWER, places], facts[UPPER, places] = lower, upper

    def limit_row(self, row: int, lower: float, upper: float) -> None:
        self._state.facts[[LOWER, UPPER], self._row_places[row]] = lower, upper

    def run(self, iterations: int) -> int:
        if self._pivots > _MOST_PIVOTS:
            raise LpFailure("the tableau has had too many pivots")
        done, self._stuck = iterate(self._state, iterations, np.empty(self._columns, np.uint32))
        self.status = Status.OPTIMAL if done < iterations else Status.UNFINISHED
        self.status = Status.INFEASIBLE if self._stuck >= 0 else self.status
        self._pivots += done
        return (done // _PIVOTS_PER_ITERATION + 2) * self.rows

    def expect_short_runs(self) -> None:
        """Do nothing: a run needs no setting up."""

    def objective(self) -> float:
        facts = self._state.facts[:, : self._columns]
        return float((facts[PRICE] * facts[VALUE]).sum())

    def column_values(self) -> Floats:
        return self._state.facts[VALUE][self._column_places]

    def reduced_costs(self) -> Floats:
        places = self._column_places
        return np.where(places < self._columns, self._state.facts[PRICE, places], 0.0)

    def row_values(self) -> Floats:
        return self._state.facts[VALUE][self._row_places]

    def row_duals(self) -> Floats:
        (entries, names, _, facts), first = self._state, self._columns
        duals = np.zeros(len(names))
        duals[:first] = facts[PRICE, :first]
        if self.status == Status.INFEASIBLE:
            place = first + self._stuck
            duals[place] = 1.0 if facts[VALUE, place] < facts[LOWER, place] else -1.0
            duals[:first] = -duals[place] * entries[self._stuck]
        return duals[self._row_places]

    def checkpoint(self) -> State:
        return State._make(array.copy() for array in self._state)

    def restore(self, state: State) -> None:
        for array, saved in zip(self._state, state, strict=True):
            array[...] = saved

    def basis(self) -> bytes:
        return b""

    def start_from(self, basis: bytes) -> None:
        """Ignore the hint: to pivot that basis in would take about as long as to solve anew."""


@kernel
def express_rows(state: State, rows: Rows, out: FloatTable, values: Floats) -> None:
    """Write to `out` the tableau's entries for new rows, and add their values to `values`."""
    first = out.shape[1]
    for r in range(len(out)):
        row = out[r]
        row[:] = 0.0
        for n in range(rows.starts[r], rows.starts[r + 1]):
            place = state.places[len(state.entries) + rows.columns[n]]
            factor = float(rows.values[n])
            values[r] += factor * state.facts[VALUE, place]
            if place < first:
                row[place] += factor
            else:
                source = state.entries[place - first]
                for k in range(first):
                    row[k] += factor * source[k]


@kernel
def express_columns(state: State, columns: Rows, out: FloatTable, prices: Floats) -> None:
    """Add to the rows of `out` the tableau's entries for new columns, and reduce their `prices`."""
    first = state.entries.shape[1]
    for c in range(len(out)):
        for n in range(columns.starts[c], columns.starts[c + 1]):
            place = state.places[len(state.entries) + ~columns.columns[n]]
            factor = float(columns.values[n])
            if place >= first:
                out[c, place - first] += factor
            else:
                prices[c] -= factor * state.facts[PRICE, place]
                for r in range(out.shape[1]):
                    out[c, r] -= factor * state.entries[r, place]


@cold_helper
def _move_to_limits(state: State) -> None:
    """Put each variable outside the basis at the limit that its reduced cost calls for."""
    facts, first = state.facts, state.entries.shape[1]
    for k in range(first):
        is_high = facts[PRICE, k] < (
            _DUAL_SLACK if facts[VALUE, k] >= facts[UPPER, k] else -_DUAL_SLACK
        )
        limit = facts[UPPER if is_high and facts[UPPER, k] < math.inf else LOWER, k]
        if limit != facts[VALUE, k]:
            for r in range(len(state.entries)):
                facts[VALUE, first + r] += state.entries[r, k] * (limit - facts[VALUE, k])
            facts[VALUE, k] = limit


@cold_helper
def _leaving(facts: FloatTable, first: int) -> int:
    """Return the row whose variable is furthest outside its limits for its weight, or -1."""
    best, most = -1, 0.0
    for place in range(first, facts.shape[1]):
        value = facts[VALUE, place]
        excess = max(facts[LOWER, place] - value, value - facts[UPPER, place])
        if excess > _FEASIBLE and excess * excess > most * facts[PRICE, place]:
            best, most = place - first, excess * excess / facts[PRICE, place]
    return best


@cold_helper
def _list_entries(row: Floats, places: Indices) -> int:
    """Set a row's rounding errors to 0, list the places of its other entries, and count those."""
    count = 0
    for k in range(len(row)):
        is_used = abs(row[k]) > _ZERO
        row[k], places[count] = row[k] * is_used, k
        count += is_used
    return count


@cold_helper
def _entering(facts: FloatTable, row: Floats, used: Indices, sign: float) -> int:
    """Return the place of the variable that can most cheaply move a row's in direction `sign`.

    Of those that are nearly as cheap, it is the one with the largest entry. It is -1 if none can.
    `used` lists the places of the row's entries that are not 0.
    """
    best, largest, cheapest = -1, _LEAST_PIVOT, math.inf
    for is_choosing in range(2):
        for k in used:
            way = 1.0 if facts[VALUE, k] == facts[LOWER, k] else -1.0
            slope = sign * way * row[k]
            if slope > largest and facts[LOWER, k] < facts[UPPER, k]:
                price = max(way * facts[PRICE, k], 0.0)
                if not is_choosing:
                    cheapest = min(cheapest, (price + _DUAL_SLACK) / slope)
                elif price / slope <= cheapest:
                    best, largest = int(k), slope
    return best


@cold_helper
def _pivot(state: State, r: int, q: int, used: Indices, limit: float) -> None:
    """Put the variable of row `r` at a limit, and exchange it with the one at place `q`."""
    facts, row, first = state.facts, state.entries[r], state.entries.shape[1]
    pivot, place, prices = row[q], first + r, facts[PRICE]
    step, weight = (limit - facts[VALUE, place]) / pivot, facts[PRICE, place] / (pivot * pivot)
    price, prices[q], row[q] = prices[q], 0.0, -1.0
    for k in used:
        row[k] *= -1.0 / pivot
        prices[k] += price * row[k]
    for other in range(len(state.entries)):
        target = state.entries[other]
        factor = target[q]
        if other != r and abs(factor) > _ZERO:
            target[q] = 0.0
            if _SPARSE * len(used) < first:
                for k in used:
                    target[k] += factor * row[k]
            else:
                for n in range(first):
                    target[n] += factor * row[n]
            facts[VALUE, first + other] += factor * step
            prices[first + other] = max(prices[first + other], factor * factor * weight)
    state.names[q], state.names[place] = state.names[place], state.names[q]
    for moved in (q, place):
        state.places[len(state.entries) + state.names[moved]] = moved
    for side in (LOWER, UPPER):
        facts[side, q], facts[side, place] = facts[side, place], facts[side, q]
    facts[VALUE, q], facts[VALUE, place] = limit, facts[VALUE, q] + step
    prices[place] = max(weight, 1.0)


@kernel
def iterate(state: State, most: int, scratch: Indices) -> tuple[int, int]:
    """Pivot until the solution is optimal, but at most so often.

    Returns the number of pivots, and the row that shows the program to be infeasible, or -1.
    """
    facts, first = state.facts, state.entries.shape[1]
    _move_to_limits(state)
    facts[PRICE, first:] = 1.0
    for done in range(most):
        r = _leaving(facts, first)
        if r < 0:
            return done, -1
        is_low = facts[VALUE, first + r] < facts[LOWER, first + r]
        used = scratch[: _list_entries(state.entries[r], scratch)]
        q = _entering(facts, state.entries[r], used, 1.0 if is_low else -1.0)
        if q < 0:
            return done, r
        _pivot(state, r, q, used, facts[LOWER if is_low else UPPER, first + r])
    return most, -1
