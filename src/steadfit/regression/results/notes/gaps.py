"""Values that a wide empty gap parts from the rest of their column, as it does codes such as -999."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve_plainly
from steadfit.support.types import Floats, Mask

GAP = 5.0  # times the range of the rest

_TIED = 0.02  # of their distance from the rest; -999, -998 and -997 are one kind of code
_NINES = 10.0 ** np.arange(2, 12) - 1
_EXPONENTS = 2200  # that a float can have
_FOLDED = 64  # rows that are laid side by side, since NumPy reduces long rows faster


@dataclass(frozen=True)
class Gap:
    """The values of one column of x that lie beyond a gap, on one side."""

    column: int
    low: float
    high: float
    count: int
    rest: tuple[float, float]
    is_code: bool  # it is a few values, repeated, or a run of nines, and so no measurement

    def rows(self, block: Block) -> Mask:
        return (block.x[:, self.column] >= self.low) & (block.x[:, self.column] <= self.high)


def find_gaps(problem: Problem) -> list[Gap]:
    """From all the rows. Complex columns have no order, and so no gaps."""
    sample = problem.sample
    if sample.parts == 2 or not sample.x.shape[1]:
        return []
    subsample = np.sort(sample.x[:: max(1, len(sample) // 1000)].T.copy()).T  # each column is contiguous
    half = len(subsample) // 2
    centres, shortest_half = (
        subsample[half],
        np.min(subsample[half:] - subsample[: len(subsample) - half], axis=0),
    )
    extremes = np.vstack(problem.rows.map(_extremes))
    least, greatest = extremes.min(axis=0), extremes.max(axis=0)
    is_dummy = ((subsample == least) | (subsample == greatest)).all(axis=0) & (greatest - least == 1)
    # No gap is wider than the widest that these few values leave.
    widest = np.diff(np.column_stack([least, subsample.T, greatest])).max(axis=1)
    suspects = np.flatnonzero((widest > GAP * shortest_half) & ~is_dummy).tolist()
    if not suspects:
        return []
    tallies = zip(*problem.rows.map(partial(_tallies, suspects, centres)), strict=True)
    found = [gap for j, each in zip(suspects, tallies, strict=True) for gap in _gaps(j, np.hstack(each))]
    return [gap for gap in found if not _is_level(gap, sample)]


def _extremes(block: Block) -> Floats:
    whole, columns = len(block) // _FOLDED * _FOLDED, block.x.shape[1]
    folded = block.x[:whole].reshape(-1, _FOLDED * columns)
    ends = [folded.min(axis=0), folded.max(axis=0)] if whole else []
    rows = np.vstack([*(end.reshape(-1, columns) for end in ends), block.x[whole:]])
    return np.array([rows.min(axis=0), rows.max(axis=0)])


def _tallies(columns: Sequence[int], centres: Floats, block: Block) -> list[Floats]:
    """For each column and each octave about its centre: that octave, the least, the greatest and the count.

    No gap that counts can lie within one octave.
    """
    found = []
    for j in columns:
        values = np.ascontiguousarray(block.x[:, j])
        fractions, exponents = np.frexp(values - centres[j])
        octaves = (np.sign(fractions) * (exponents + _EXPONENTS // 2)).astype(int) + _EXPONENTS
        counts = np.bincount(octaves, minlength=2 * _EXPONENTS)
        least, greatest = np.full(len(counts), np.inf), np.full(len(counts), -np.inf)
        np.minimum.at(least, octaves, values)
        np.maximum.at(greatest, octaves, values)
        used = np.flatnonzero(counts)
        found.append(np.array([used, least[used], greatest[used], counts[used]]))
    return found


def _gaps(column: int, tallies: Floats) -> list[Gap]:
    """The rest is the narrowest run of octaves that holds most values, varies, and has a gap at each end."""
    tallies = tallies[:, np.argsort(tallies[0])]
    octaves, starts = np.unique(tallies[0], return_index=True)
    least, greatest = np.minimum.reduceat(tallies[1], starts), np.maximum.reduceat(tallies[2], starts)
    counts = np.add.reduceat(tallies[3], starts)
    spaces = np.concatenate([[np.inf], least[1:] - greatest[:-1], [np.inf]])
    ranges, below = greatest - least[:, None], np.append(0, np.cumsum(counts))
    is_rest = (ranges > 0) & (2 * (below[1:] - below[:-1, None]) > below[-1])
    is_rest &= np.minimum(spaces[:-1, None], spaces[1:]) > GAP * ranges
    is_nines = np.isin(np.abs(least), _NINES)
    if (
        not is_nines.any()
    ):  # many ties, such as the zeros of an interaction, do not make a few values the bulk
        others = np.append(0, np.cumsum(counts * (octaves != _EXPONENTS)))
        is_rest &= 2 * (others[1:] - others[:-1, None]) > others[-1]
    if not is_rest.any():
        return []
    first, last = np.unravel_index(np.argmin(np.where(is_rest, ranges, np.inf)), ranges.shape)
    rest = float(least[first]), float(greatest[last])
    distances = np.maximum(rest[0] - greatest, least - rest[1])
    is_code = ((counts > 1) | is_nines) & (greatest - least <= _TIED * distances)
    sides = [np.arange(first), np.arange(last + 1, len(counts))]
    groups = [
        one for side in sides for one in (*side[is_code[side]][:, None], side[~is_code[side]]) if len(one)
    ]
    return [
        Gap(
            column,
            float(least[k[0]]),
            float(greatest[k[-1]]),
            int(counts[k].sum()),
            rest,
            bool(is_code[k[0]]),
        )
        for k in groups
    ]


def _is_level(gap: Gap, sample: Block) -> bool:
    """Whether the model has a term for these very rows, as it has for the zeros of an interaction."""
    others = ~gap.rows(sample)
    block = replace(sample.without_instruments(), prior=None, leverage_weights=others.astype(float))
    return bool(solve_plainly(block).undetermined.size)
