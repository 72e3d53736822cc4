"""Sums between rows and the ranges of failure times that they cover, never by subtraction.

A difference of running sums loses every digit once late-entering rows differ by about e^37. Here
a range is cut at the coarsest power-of-two boundary inside it, into a piece that runs up to that
boundary and one that runs on from it. Pieces of one size share their running sums, so a pass
costs O(rows + times * log(times)) and only ever adds.
"""

import numpy as np

from survnet.arrays import Floats, Ints


def _identity(operation: np.ufunc) -> float:
    return 0.0 if operation is np.add else -np.inf


def _halves(run: Floats, half: int) -> Floats:
    return run.reshape(len(run) // (2 * half), 2, half, *run.shape[1:])


class Ranges:
    """Row i covers the slots `low[i] <= slot < high[i]` out of `slots`.

    The cells of the work table are: one per slot for ranges from slot 0, one per slot for other
    ranges of length 1, a run for each piece size in use, and a last one for empty ranges.
    """

    def __init__(self, low: Ints, high: Ints, slots: int) -> None:
        self.slots = slots
        last = high - 1
        late = low > 0
        single = late & (low == last)
        self._single = bool(single.any())
        self.cell = last + slots * single if self._single else last
        self.cut_rows = np.flatnonzero(late & (low < last))
        cut_low = low[self.cut_rows]
        cut_last = last[self.cut_rows]
        level = np.frexp(cut_low ^ cut_last)[1] - 1
        offsets = np.zeros(64, np.int64)
        self._runs: list[tuple[slice, int]] = []
        end = slots * (1 + self._single)
        for used in np.flatnonzero(np.bincount(level)):
            half = 1 << int(used)
            offsets[used] = end
            end += -(-slots // (2 * half)) * 2 * half
            self._runs.append((slice(offsets[used], end), half))
        self.cell[self.cut_rows] = offsets[level] + cut_low
        self.second_cell = offsets[level] + cut_last
        self.cell[high <= low] = end
        self.cells = end + 1

    def spread(self, values: Floats, operation: np.ufunc = np.add) -> Floats:
        """Per slot, the sum of `values` over the rows that cover it (or their log-sum-exp)."""
        table = np.full(self.cells, _identity(operation), np.result_type(values, float))
        operation.at(table, self.cell, values)
        operation.at(table, self.second_cell, values.take(self.cut_rows))
        return self.fold(table, operation)

    def fold(self, table: Floats, operation: np.ufunc = np.add) -> Floats:
        """Per-slot sums from a filled work table, which may have further axes. Overwrites it."""
        slots = self.slots
        accumulate = operation.accumulate
        total = table[:slots]
        accumulate(total[::-1], out=total[::-1])
        if self._single:
            operation(total, table[slots : 2 * slots], out=total)
        for run, half in self._runs:
            blocks = _halves(table[run], half)
            for side in (blocks[:, 0], blocks[:, 1, ::-1]):
                accumulate(side, axis=1, out=side)
            operation(total, table[run][:slots], out=total)
        return total

    def collect(self, values: Floats, operation: np.ufunc = np.add) -> Floats:
        """Per row, the sum of `values` over the slots that it covers (or their log-sum-exp)."""
        slots = self.slots
        accumulate = operation.accumulate
        table = np.full((self.cells, *values.shape[1:]), _identity(operation))
        accumulate(values, out=table[:slots])
        if self._single:
            table[slots : 2 * slots] = values
        for run, half in self._runs:
            table[run][:slots] = values
            blocks = _halves(table[run], half)
            for side in (blocks[:, 0, ::-1], blocks[:, 1]):
                accumulate(side, axis=1, out=side)
        total = table.take(self.cell, axis=0, mode="clip")
        total[self.cut_rows] = operation(total[self.cut_rows], table[self.second_cell])
        return total
