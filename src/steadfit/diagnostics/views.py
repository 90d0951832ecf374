"""Trimmed views (Olive, 2002, section 4): the direction b in y = h(b'x) + e, whatever the link h."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadfit.core.solver.columns import column_kinds
from steadfit.core.solver.subsets import covered_rows
from steadfit.covariance.estimate import Settings, estimate
from steadfit.diagnostics.smoother import Curve
from steadfit.kernels.threads import using_threads
from steadfit.regression.inputs.checks import Inputs, check_inputs
from steadfit.regression.inputs.description import Description
from steadfit.support import arrays
from steadfit.support.checks import check_flag, check_seed_and_threads
from steadfit.support.errors import InputError, warn
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import Table, counted, number, printable

TRIMS = tuple(tenths / 10 for tenths in range(10))
CLEARLY_BETTER = 0.5  # the share of the residual variance that half-sample views may leave, to be chosen
MONOTONE = 0.7  # the correlation of a curve with its rows' ranks, above which it is not taken for symmetric

_SPLITS = 3
_SHOWN_COLUMNS = 8

Fitter = Callable[[Floats, Floats], Any]


@dataclass(frozen=True, eq=False)
class View:
    """A direction fitted to the most central rows, and the curve of all rows' response along it."""

    trim: float  # the share of rows that was left out: 0, 0.1, ..., 0.9
    coef: Floats  # without an intercept; only its direction has a meaning
    residual_variance: float  # about the curve
    _curve: Curve = field(repr=False)
    _inputs: Inputs = field(repr=False)

    @property
    def index(self) -> Floats:
        """`X @ coef`, the view's horizontal axis, for each input row."""
        return np.asarray(self._inputs.x @ self.coef)

    def predict(self, X: Any) -> Floats:
        """The curve's height for new rows. It is level beyond the range of the old ones."""
        return self._curve(arrays.real(self._inputs.new_rows(X), "X") @ self.coef)


@dataclass(frozen=True, eq=False, repr=False)
class TrimmedViews:
    views: tuple[View, ...]  # by trim
    best: View  # with the least residual variance
    half_sample: bool  # whether the views were fitted to the rows on one side, for a symmetric link
    names: tuple[str, ...]
    n: int
    notes: tuple[str, ...]

    def summary(self) -> str:
        names = self.names[:_SHOWN_COLUMNS]
        cells = [["trim", "residual sd", *names, ""]]
        for view in self.views:
            figures = number(view.residual_variance**0.5), *map(number, view.coef[: len(names)])
            cells.append([f"{view.trim:.0%}", *figures, "best" if view is self.best else ""])
        title = f"Trimmed views of {self.best._inputs.description.response}, from {counted(self.n, 'row')}"
        notes = [printable(f"Note: {note}") for note in self.notes]
        return "\n".join([*Table(printable(title), cells, left=()).lines(), *[""][: len(notes)], *notes])

    def __repr__(self) -> str:
        return (
            f"TrimmedViews({len(self.views)} views of {self.n:,} rows; the best trims {self.best.trim:.0%})"
        )


def trimmed_views(
    X: Any,
    y: Any,
    *,
    fitter: Fitter | None = None,
    half_sample: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> TrimmedViews:
    """Fit y to the rows left after trimming 0, 10, ..., 90% by robust distance, and choose the best view.

    fitter: `fitter(X, y)` in place of least squares. It returns the coefficients, after any intercept, or
        a fitted model with `coef`, `coef_` or `params`.
    half_sample: fit the views to the rows on one side of the median, as a symmetric link needs. By default
        this is done where it is clearly better and the link is not monotone.
    """
    return described_views(
        X, y, Description(), fitter=fitter, half_sample=half_sample, seed=seed, threads=threads
    )


def described_views(
    X: Any,
    y: Any,
    description: Description,
    *,
    fitter: Fitter | None = None,
    half_sample: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> TrimmedViews:
    check_seed_and_threads(seed, threads)
    if half_sample is not None:
        check_flag("half_sample", half_sample)
    if fitter is not None and not callable(fitter):
        raise InputError(f"fitter must be a function of X and y, not {fitter!r}")
    with using_threads(threads):
        inputs = check_inputs(X, y, description, intercept=True, instruments=None, weights=None, groups=None)
        x = arrays.real(inputs.block.x, "the data")
        continuous = column_kinds(x)[1] & np.array(description.continuous or True)
        if not continuous.any():
            raise InputError("trimmed views need a continuous predictor, to tell which rows are central")
        viewer = _Viewer(inputs, continuous, fitter or _least_squares, seed)
        views, notes = viewer.views(np.ones(len(x), bool))
        if not views:
            raise InputError(f"no view can be fitted. {notes[0]}")
        halved = viewer.halved(views[0]) if half_sample is not False else None
    if half_sample and halved is None:
        raise InputError(f"{len(x)} rows are too few for views of half of them")
    is_halved = halved is not None and bool(half_sample or _is_remedy(_best(halved[0]), _best(views)))
    if halved is not None and is_halved:
        views = halved[0]
        notes = ["The views were fitted to the rows on one side, as a symmetric link needs.", *halved[1]]
    for note in notes[is_halved:]:
        if fitter is not None:
            warn(note)
    if dropped := int(inputs.missing.sum()):
        notes.append(f"Dropped {counted(dropped, 'row')} with missing values.")
    return TrimmedViews(
        tuple(views), _best(views), is_halved, inputs.description.names or (), len(x), tuple(notes)
    )


@dataclass(frozen=True)
class _Viewer:
    inputs: Inputs
    continuous: Mask
    fitter: Fitter
    seed: int

    def views(self, rows: Mask) -> tuple[list[View], list[str]]:
        """From these rows, with a note for each view that cannot be had."""
        x, y = self.inputs.block.x, self.inputs.block.y
        measured = np.ascontiguousarray(x[rows][:, self.continuous])
        settings = Settings("mcd", coverage=0.5, reweight=True, seed=self.seed)
        squares = estimate(measured, covered_rows(*measured.shape), settings).final.squares(measured)
        by_distance, views, notes = np.flatnonzero(rows)[np.argsort(squares, kind="stable")], [], []
        for trim in TRIMS:
            kept = np.sort(by_distance[: round((1 - trim) * len(by_distance))])
            if len(kept) <= x.shape[1] + 1:
                notes.append(f"Trimming {trim:.0%} or more leaves too few rows to fit.")
                break
            try:
                fitted = self.fitter(x[kept], y[kept])
            except (ValueError, ArithmeticError) as error:  # as when a logistic fit is left one class
                notes.append(f"The fit that trims {trim:.0%} failed: {error}")
                continue
            coef = _slopes(fitted, x.shape[1])
            curve = Curve.through(x @ coef, y)
            views.append(View(trim, coef, float(np.mean((y - curve(x @ coef)) ** 2)), curve, self.inputs))
        return views, notes

    def halved(self, view: View) -> tuple[list[View], list[str]] | None:
        """The paper splits once, by least squares. That may be nearly across the true direction, so go on."""
        found = None
        for _ in range(_SPLITS):
            index = self.inputs.block.x @ view.coef
            upper = index >= np.median(index)
            if upper.sum() <= len(view.coef) + 2 or not (next_views := self.views(upper))[0]:
                break
            last, view = view, _best(next_views[0])
            if found is None or view.residual_variance < last.residual_variance:
                found = next_views
            if view.residual_variance >= last.residual_variance or is_monotone(view):
                break
        return found


def _best(views: list[View]) -> View:
    """The least trimmed among equals, which rounding must not tell apart."""
    least = min(view.residual_variance for view in views)
    return next(view for view in views if view.residual_variance <= least * (1 + 1e-9))


def _is_remedy(halved: View, plain: View) -> bool:
    return halved.residual_variance < CLEARLY_BETTER * plain.residual_variance and not is_monotone(halved)


def is_monotone(view: View) -> bool:
    heights = view._curve(np.sort(view._inputs.block.x @ view.coef))
    ranks = np.argsort(np.argsort(heights, kind="stable"))
    return bool(abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) > MONOTONE)


def _least_squares(x: Floats, y: Floats) -> Floats:
    centred = x - x.mean(axis=0)
    units = np.abs(centred).max(axis=0)
    units[units <= 1e-14 * np.abs(x).max(axis=0)] = np.inf  # constant here, as a factor's column may be
    return np.asarray(np.linalg.lstsq(centred / units, y - y.mean())[0] / units)


def _slopes(fitted: Any, columns: int) -> Array:
    values = next(
        (getattr(fitted, name) for name in ("coef", "coef_", "params") if hasattr(fitted, name)), fitted
    )
    coef = np.ravel(values)
    if coef.dtype.kind not in "iuf" or len(coef) not in (columns, columns + 1) or not np.isfinite(coef).all():
        raise InputError(
            f"fitter must return {columns} finite coefficients, after any intercept, not {values!r}"
        )
    return coef[-columns:].astype(float)
