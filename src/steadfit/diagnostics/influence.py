"""Case influence for robust fits: Cook and Weisberg (1980)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadfit.core.losses import Square, Trimmed
from steadfit.diagnostics.one_step import Steps, largest_other
from steadfit.diagnostics.refit import _Refitter
from steadfit.kernels.threads import map_in_order, using_threads
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support import arrays
from steadfit.support.checks import check_count, check_seed_and_threads
from steadfit.support.errors import InputError, check_choice, warn
from steadfit.support.types import Array, Floats, Indices
from steadfit.support.words import Table, number

ONE_STEP, ITERATED, EXACT, UNDEFINED = "one step", "iterated", "exact", "undefined"

_WORDS = ("", ONE_STEP, ITERATED, EXACT, UNDEFINED)
_LONG_STEP = 0.5  # standard errors; beyond it a family's curvature tells
_AUTO_WORK, _FEWEST_REFINED = 2e9, 10  # rows refined, times the table's rows and p^2 + 100


@dataclass(frozen=True, eq=False)
class Deletion:
    """The influence of some rows together."""

    change: Array
    distance: float
    weighted_distance: float


@dataclass(frozen=True, eq=False)
class WeightPath:
    """The coefficients as one row's precision goes from 1 to 0: section 2."""

    row: int
    weights: Floats  # (steps,)
    coef: Array  # (steps, p)
    _fit: Fit = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Influence:
    """What deleting each row would do. Arrays have an entry for each input row, which is 0 if it was dropped.

    A row that alone determines a coefficient has no fit without it: it is NaN, and `computed` says so.
    """

    change: Array  # (n, p): the coefficients, minus those fitted without the row
    distance: Floats  # (4.1); for least squares, Cook's distance
    weighted_distance: Floats  # (4.2); about 1 or more is influential
    one_step_distance: Floats  # (4.2) of the one-step change, whether or not the row was refined
    bound: Floats  # (3.11): no residual moves by more scales than this in the one step
    computed: Array  # "one step", "iterated", "exact" or "undefined"
    _refitter: _Refitter = field(kw_only=True)

    def second_order(self, rows: Any) -> Floats:
        """For each of these rows, the most that another residual moves in its one step, in scales: (3.6)."""
        refitter, found = self._refitter, []
        fitted_source(refitter.fit)
        whole = refitter.newton.outcome.problem.rows.whole()
        for place in refitter.places(rows):
            moves = refitter.newton.moves(whole.take(slice(place, place + 1)))[0]
            moved = whole.squared_lengths(refitter.newton.outcome.state.solution.whiten @ moves.T)
            found.append(np.sqrt(np.delete(moved, place).max()) / refitter.newton.scale)
        return np.array(found)

    def without(self, rows: Any) -> Deletion:
        """The influence of deleting these rows together, fully iterated. They are indices or a mask."""
        refitter = self._refitter
        fitted_source(refitter.fit)
        change = refitter.change(refitter.places(rows))
        if np.isnan(change).any():
            raise InputError("without these rows a coefficient is not determined")
        plain, weighted = refitter.distances(change[None])
        return Deletion(refitter.for_user(change), float(plain[0]), float(weighted[0]))

    def path(self, row: int, steps: int = 21) -> WeightPath:
        """The coefficients as this row's weight goes from 1 to 0."""
        check_count("row", row, 0)
        check_count("steps", steps, 2)
        refitter, weights = self._refitter, np.linspace(1, 0, steps)
        fitted_source(refitter.fit)
        place = refitter.places([row])
        changes = refitter.for_user(np.array([refitter.change(place, weight) for weight in weights]))
        return WeightPath(int(row), weights, refitter.fit.coef - changes, refitter.fit)

    def summary(self, max_rows: int = 10) -> str:
        check_count("max_rows", max_rows, 0)
        return "\n".join(self._table(max_rows).lines())

    def __repr__(self) -> str:
        largest, iterated = np.nanmax(self.weighted_distance), np.count_nonzero(self.computed == ITERATED)
        return f"Influence({len(self.bound):,} rows, {iterated:,} iterated; at most {largest:.3g})"

    def _most(self, count: int) -> Indices:
        order = np.argsort(-self.weighted_distance, kind="stable")[:count]
        return np.asarray(order[self.weighted_distance[order] > 0])

    def _table(self, count: int) -> Table:
        fit = self._refitter.fit
        cells = [["row", "weighted distance", "bound", "moves most", "by std. errors", "computed"]]
        for row in self._most(count).tolist():
            shifts = fit._in_stderrs(np.abs(self.change[row]))
            figures = number(self.weighted_distance[row], 3), number(self.bound[row], 3)
            most = fit.names[int(np.argmax(shifts))], f"{shifts.max():.2f}"
            cells.append([arrays.row_name(fit.labels, row), *figures, *most, self.computed[row]])
        return Table("The most influential rows", cells, left=(0, 3, 5))


def influence(fit: Fit, iterate: str = "auto", *, threads: int | None = None) -> Influence:
    """How much each row decides a fit.

    iterate: "never" takes one Newton step for each row, "always" iterates each to convergence, and "auto"
        iterates those whose bound is over half the tuning constant, or whose Hessian is not definite.

    An M-estimator is iterated by fitting it again. Any other method keeps its scale, its leverage weights
    and the outcome of its search. A fit with a family takes Pregibon's (1981) step, which "auto" iterates if
    it is over half a standard error long; it keeps its dispersion, tuning, leverage weights and rejections.
    """
    check_choice("iterate", iterate, ("auto", "never", "always"))
    check_seed_and_threads(0, threads)
    with using_threads(threads):
        source = fitted_source(fit)
        outcome = source.estimate.outcome
        if fit.weight_type == "frequency" and outcome.problem.sample.multiplicity is not None:
            warn(
                f"The {fit.n:,} observations are too many to repeat, so a row's influence is that of "
                "deleting all of its observations, and not one."
            )
        refitter = _Refitter(fit)
        steps = refitter.newton.steps()
        change, plain, weighted = steps.change, steps.distance, steps.weighted_distance.copy()
        is_exact = isinstance(outcome.state.guess.loss, Square | Trimmed) and not fit.family
        codes = np.full(outcome.problem.rows.n, _WORDS.index(EXACT if is_exact else ONE_STEP), np.int8)
        if not is_exact and len(rows := _to_iterate(iterate, refitter, steps)):
            changes = np.array(map_in_order(refitter.change, list(rows[:, None])))
            change[rows], codes[rows] = refitter.for_user(changes), _WORDS.index(ITERATED)
            plain[rows], weighted[rows] = refitter.distances(changes)
    codes[np.isnan(weighted)] = _WORDS.index(UNDEFINED)
    fields = (
        change,
        plain,
        weighted,
        steps.weighted_distance,
        steps.length * largest_other(steps.reach),
        codes,
    )
    change, plain, weighted, one_step, bound, codes = (source.inputs.per_input_row(v, 0) for v in fields)
    computed = np.array(_WORDS, object)[codes]
    return Influence(change, plain, weighted, one_step, bound, computed, _refitter=refitter)


def _to_iterate(iterate: str, refitter: _Refitter, steps: Steps) -> Indices:
    n, tuning = len(steps.length), refitter.newton.outcome.state.guess.loss.tuning[0]
    if iterate != "auto":
        return np.arange(n if iterate == "always" else 0)
    bound = steps.length * largest_other(np.where(steps.matters, steps.reach, 0))
    rows = np.flatnonzero((steps.indefinite & (bound > 0)) | ~(bound <= tuning / 2))
    if refitter.fit.family:
        rows = np.flatnonzero(steps.length > _LONG_STEP)
    most = max(_FEWEST_REFINED, int(_AUTO_WORK / n / (steps.change.shape[1] ** 2 + 100)))
    if len(rows) > most:
        warn(f"{len(rows):,} rows call for iteration, and only the {most:,} with the largest bounds got it.")
        rows = np.sort(rows[np.argsort(-bound[rows], kind="stable")[:most]])
    return rows
