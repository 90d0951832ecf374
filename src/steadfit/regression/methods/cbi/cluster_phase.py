"""Steps 1 to 12: from the rows to their clusters and their leverage weights."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block, Guess
from steadfit.core.data.pieces import in_pieces
from steadfit.core.data.rows import MemoryRows
from steadfit.core.leverage.hat import hat_matrices
from steadfit.core.losses import Square
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import centred_mad
from steadfit.core.solver.solve import solve, svd_basis
from steadfit.core.solver.subsets import covered_rows
from steadfit.covariance.mve import one_step_support
from steadfit.regression.methods import search
from steadfit.regression.methods.cbi.anchors import Anchors
from steadfit.regression.methods.cbi.clusters import Tree, assign, grow, in_order
from steadfit.regression.methods.start import Start
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Indices, Mask

CLUSTERED_ROWS = 2_000  # the most that are all clustered
SUBSAMPLE = 1_000  # of a larger table
FULL_WEIGHT = 0.95  # the quantile of d^2 within which pi is 1
MISLED = 0.1  # the share of a set's rows that may be far off the high-breakdown start
HEAVY = 0.2  # the share of all rows so far off, beyond which the MAD of all residuals is too inflated to use

_NOT_FAR = 0.9999  # the quantile of leverage
_FARTHEST = 1e50  # in typical sizes; a row is no less outlying there, and its fourth power is finite


@dataclass(frozen=True)
class Stage:
    """An intermediate fit, with the scale that goes with it."""

    coef: Array
    scale: float


@dataclass(frozen=True)
class Clusters:
    """Masks and labels have an entry for each row; the trees know only the `clustered` rows."""

    support: Mask  # step 1
    anchors: tuple[Floats, Floats]  # steps 2 and 8
    clustered: Indices
    trees: tuple[Tree, Tree]  # steps 4 and 10
    stages: tuple[Stage, Stage]  # steps 5 and 11
    labels: Indices  # 0 for the main cluster
    pi: Floats
    notes: tuple[str, ...]


def cluster_phase(problem: Problem, whole: Block, start: Start, c: float, support: Mask | None) -> Clusters:
    n, intercept = len(whole), bool(problem.indicators[: whole.p].any() or not problem.continuous.any())
    table, origin = _continuous_table(problem, whole, start)
    random = np.random.default_rng(problem.seed)
    clustered = np.sort(random.choice(n, SUBSAMPLE, replace=False)) if n > CLUSTERED_ROWS else np.arange(n)
    h = covered_rows(len(clustered), table.shape[1] - 1 + intercept)
    near_start = whole.sizes(start.coef) <= c * start.scale
    notes: list[str] = []
    allowed = ~_far_from_start(problem, whole, start) if start.is_central else np.ones(n, bool)
    near_start &= allowed

    def guarded(rows: Mask, name: str) -> Mask:
        """A large, tight group of bad rows can get into an ellipsoid or a cluster whole."""
        if np.mean(near_start[rows]) >= 1 - MISLED and allowed[rows].all():
            return rows
        notes.append(f"The {name} took in rows far off a high-breakdown fit, and they were removed from it.")
        return rows & near_start if (rows & near_start).sum() >= h else near_start

    def least_squares(rows: Mask) -> Stage:
        """Steps 5 and 11. A factor level with none of these rows keeps its coefficient from the start."""
        chosen = MemoryRows.cut(replace(whole, leverage_weights=rows.astype(float)))
        coef = start.coef + solve(chosen, Guess(start.coef, Square())).step
        return Stage(coef, start.scale if near_start.mean() < 1 - HEAVY else centred_mad(problem, coef))

    if support is None:  # step 1
        support = np.zeros(n, bool)
        support[clustered] = _ellipsoid(table[clustered], near_start[clustered], problem.seed)
        support = guarded(support, "first ellipsoid")
    if not (first_anchors := Anchors.if_solid(table, support)):
        raise InputError(
            "CBI cannot place its anchors: the rows of its first estimate lie on a hyperplane. "
            'Use method="mm" or "bi"'
        )
    changes = first_anchors.changes(table[clustered], intercept)
    first_tree = grow(_whitened(changes, _ellipsoid(changes, support[clustered], problem.seed)), h)
    main = np.zeros(n, bool)
    main[clustered] = first_tree.labels == 0
    first = least_squares(guarded(main, "first main cluster"))

    near = allowed & (whole.sizes(first.coef) <= c * first.scale)  # step 6, the set H
    if not (anchors := Anchors.if_solid(table, near)):
        near |= support
        anchors = Anchors.of(table, near)
    distances, columns = anchors.predictor_distances(table), table.shape[1]
    points = _whitened(anchors.changes(table, intercept), near)
    del table  # as large as the input
    tree = grow(points[clustered], h)
    labels = tree.labels if len(clustered) == n else assign(points, clustered, tree, covered_rows(n, whole.p))
    del points
    main = guarded(labels == 0, "main cluster")
    main |= search.in_lost_levels(problem, whole, main) & near_start
    labels = in_order(np.where(main, 0, np.where(labels == 0, labels.max() + 1, labels)))
    second = least_squares(main)

    cutoff = distributions.chi2_quantile(FULL_WEIGHT, max(columns - 1, 1))  # step 12
    pi = np.where(labels == 0, 1, cutoff / np.maximum(distances, cutoff))
    both = first_anchors.points() + origin, anchors.points() + origin
    return Clusters(support, both, clustered, (first_tree, tree), (first, second), labels, pi, tuple(notes))


def _far_from_start(problem: Problem, whole: Block, start: Start) -> Mask:
    """The rows whose predictors are far from all that the start rests on."""
    far, own = np.zeros(len(whole), bool), 0.0 if problem.is_sampled else start.weights
    for hat in hat_matrices(problem, start.weights):
        far |= hat.potential(whole, own) > hat.cutoff(_NOT_FAR, 1)
    return far


def _continuous_table(problem: Problem, whole: Block, start: Start) -> tuple[Floats, Floats]:
    """The continuous predictors and the response, less the origin that is given with them.

    The ellipsoids must be solid, so the factors are regressed out first. Residuals are brought to a common
    variance by the prior weights.
    """
    p = whole.p
    continuous, given = problem.continuous[:p], problem.indicators[:p]
    centre = np.zeros(p + 1) if whole.centre is None else whole.centre
    origin, chosen = centre[np.append(continuous, True)], continuous[whole.intercept :]
    table = np.column_stack([whole.x if chosen.all() else whole.x[:, chosen], whole.y])
    table -= origin
    if whole.prior is not None or problem.levels.any():
        x = table[:, :-1]
        if given.any():
            kept = np.flatnonzero(start.weights)
            fitted_to = replace(problem.sample.take(kept), prior=None).table()[:, :p]
            effects = np.linalg.lstsq(fitted_to[:, given], fitted_to[:, continuous])[0]
            x -= replace(whole.with_columns(given), prior=None).table()[:, :-1] @ effects
        precision = 1 if whole.prior is None else whole.prior / np.median(whole.prior)
        table[:, -1] = x @ start.coef[continuous] + whole.residuals(start.coef) * np.sqrt(precision)
    reach = _FARTHEST * np.maximum(problem.spread[np.append(continuous, True)], start.scale)
    return np.clip(table, -reach, reach, out=table), origin


def _ellipsoid(table: Floats, otherwise: Mask, seed: int) -> Mask:
    """The rows of the MVE's one-step improvement, unless ties make it flat."""
    support = one_step_support(table, seed=seed)
    return support if Anchors.if_solid(table, support) else otherwise


def _whitened(changes: Floats, rows: Mask) -> Floats:
    """In the metric of these rows' covariance. The changes are overwritten."""
    ellipsoid = Anchors.of(changes, rows)
    whiten = svd_basis(ellipsoid.root)[1]
    points = changes[:, : whiten.shape[1]]

    def fill(at: slice) -> None:
        points[at] = np.clip((changes[at] - ellipsoid.centre) @ whiten, -_FARTHEST, _FARTHEST)

    in_pieces(len(changes), fill)
    return points
