"""Hinkley's jackknife in closed form: Chave and Thomson (1989), (24) to (28).

Deleting a row or a group at fixed weights changes the normal equations by a known term, so nothing is
refitted. All sums are taken in the coordinates in which the weighted cross-products are the identity.

Errors at fixed weights are then widened by the mean weight over the mean of psi', since the weights follow
the coefficients. Rows that spread past the rejection point widen their own direction more.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.covariances.classical import LEAST_SLOPE, Errors
from steadfit.core.data.block import Block
from steadfit.core.losses import REJECTED, Square, Trimmed
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem, level_metric
from steadfit.core.solver.solve import solve
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Indices

POOLED_LEVEL = 10  # rows; a factor level no larger cannot estimate its own variance

_SINGULAR = 1e-8
_GROUP_ENTRIES = 2**20  # of the groups' cross-products that are held at once
_SECANT = 0.75  # in scales; Thomson's psi' itself is a spike that few rows fall on
_SIGNIFICANT = 2.5  # standard deviations of a direction's lost curvature
_MATERIAL = 0.15  # of the curvature that the weights would give
_LOOSE = 1.5  # an error that grows by more is itself uncertain


@dataclass(frozen=True)
class _Sums:
    """Over a block's rows or groups, of Q = (1 - h) times the change on deletion: pseudovalues over N."""

    count: int
    hat: float  # for groups, the sum of h
    total: Array
    products: Array
    each: Array | None = None  # for groups, Q itself; zero for a group that was rejected
    unknown: Array | None = None


def jackknife(problem: Problem, state: State, widening: float = 1.0) -> Errors:
    """The jackknife at the final weights, widened because those weights follow the coefficients."""
    errors, feedback = at_fixed_weights(problem, state)
    factor = widening * feedback
    deviations = None if errors.deviations is None else errors.deviations * factor
    return widened_by_direction(
        problem, state, replace(errors, cov=errors.cov * factor**2, deviations=deviations)
    )


def at_fixed_weights(problem: Problem, state: State) -> tuple[Errors, float]:
    """(28), over the rows or groups that were not rejected; and the mean weight over the mean of psi'."""
    grouped, whiten = problem.sample.groups is not None, state.solution.whiten
    levels = level_metric(problem) if problem.levels.any() and not grouped else None
    sums, slopes = zip(*problem.rows.map(partial(_of_block, state, levels)), strict=True)
    weight, slope = np.sum(slopes, axis=0)
    feedback = float(weight / max(slope, LEAST_SLOPE * weight))
    count = sum(one.count for one in sums)
    dof = count - (sum(one.hat for one in sums) if grouped else whiten.shape[1])
    if grouped and count < 2:
        raise InputError(f"the errors need at least two groups with rows that were kept, not {count}")
    dof = max(dof, 1.0)
    mean = np.sum([one.total for one in sums], axis=0) / max(count, 1)
    products = np.sum([one.products for one in sums], axis=0) - count * np.outer(mean, mean.conj())
    cov = count / dof * whiten @ products @ whiten.conj().T
    if not grouped:
        return Errors("jackknife", cov, dof), feedback
    each = np.concatenate([one.each for one in sums if one.each is not None])
    deviations = np.sqrt(count / dof) * (each - mean * np.any(each, axis=1, keepdims=True)) @ whiten.T
    unknown = whiten @ np.concatenate([one.unknown for one in sums if one.unknown is not None]).T
    return Errors(f"jackknife of {count:,} groups", cov, dof, deviations, unknown, groups=count), feedback


def _of_block(state: State, levels: Array | None, block: Block) -> tuple[_Sums, tuple[float, float]]:
    """The sums, and those of the weights and of psi'."""
    loss, u = state.guess.loss, block.standardised(state.guess)
    weights = loss.weight(u)
    slopes = loss.mean_slope(u, block.parts)
    if block.leverage_weights is not None:
        weights, slopes = weights * block.leverage_weights, slopes * block.leverage_weights
    sums = _by_row(state, levels, block, weights) if block.groups is None else _by_group(state, block)
    return sums, (float(weights.sum()), float(slopes.sum()))


def _by_row(state: State, levels: Array | None, block: Block, weights: Floats) -> _Sums:
    solution, p = state.solution, block.p
    table = block.residual_table(state.guess.coef)
    table *= np.sqrt(weights)[:, None]
    x, residuals = table[:, :p] @ solution.whiten, table[:, p]
    dual = x.conj() if block.z is None else (table[:, p + 1 :] @ solution.dual).conj()
    if block.z is not None:  # the hat value is then not real, or not positive
        hat = np.einsum("ij,ij->i", x, dual)
        alone = np.abs(1 - hat) < _SINGULAR
        residuals = residuals * np.where(alone, 1, (1 - np.abs(hat)) / np.where(alone, 1, 1 - hat))
    total = residuals @ dual
    if levels is not None:
        pooled = np.minimum(POOLED_LEVEL * block.squared_lengths(levels), 1)
        variance = solution.power / max(solution.weight, 1.0)
        residuals = np.sqrt((1 - pooled) * np.abs(residuals) ** 2 + pooled * weights * variance)
    each = dual * residuals[:, None]
    return _Sums(int(np.count_nonzero(weights >= REJECTED)), 0.0, total, each.T @ each.conj())


def _by_group(state: State, block: Block) -> _Sums:
    assert block.groups is not None
    edges = np.concatenate([[0], np.flatnonzero(np.diff(block.groups)) + 1, [len(block)]])
    step = max(1, _GROUP_ENTRIES // (block.width * block.parts) ** 2)
    pieces = [_delete(state, block, edges[k : k + step + 1]) for k in range(0, len(edges) - 1, step)]
    each, hats, kept, unknown = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return _Sums(int(kept.sum()), hats.sum(), each.sum(axis=0), each.T @ each.conj(), each, unknown)


def _delete(state: State, block: Block, edges: Indices) -> tuple[Array, Floats, Array, Array]:
    """For each group: Q, its share h of the hat matrix, and whether it counts. Then unknown directions."""
    solution, p = state.solution, block.p
    grams, totals = block.cross_products(state.guess, edges)
    products = solution.dual.conj().T @ grams[:, slice(p) if block.z is None else slice(p + 1, None), : p + 1]
    hats, moments = products[..., :p] @ solution.whiten, products[..., p:]
    rank = hats.shape[1]
    rest, traces = np.eye(rank) - hats, np.abs(np.trace(hats, axis1=1, axis2=2))

    # A group that alone determines a direction, as when it is a factor level, leaves a singular problem.
    suspect = np.linalg.norm(hats, axis=(1, 2)) > 1 - _SINGULAR
    changes = np.empty_like(moments)
    changes[~suspect] = np.linalg.solve(rest[~suspect], moments[~suspect])
    left, values, right = np.linalg.svd(rest[suspect])
    lost = values < _SINGULAR
    along = left.conj().swapaxes(1, 2) @ moments[suspect] / np.where(lost, np.inf, values)[..., None]
    changes[suspect] = right.conj().swapaxes(1, 2) @ along
    traces[suspect] -= lost.sum(axis=1)

    kept = totals >= REJECTED
    shares = kept * np.clip(traces / np.minimum(np.diff(edges), rank), 0, 1)
    return (kept * (1 - shares))[:, None] * changes[..., 0], shares, kept, right[lost].conj()


def widened_by_direction(problem: Problem, state: State, errors: Errors) -> Errors:
    """The errors, stretched along each direction in which the loss is significantly flatter than usual."""
    guess, sample = state.guess, problem.sample
    if sample.z is not None or isinstance(guess.loss, Square | Trimmed):
        return errors
    u = sample.standardised(guess)
    mallows = 1.0 if sample.leverage_weights is None else sample.leverage_weights
    weights = guess.loss.weight(u) * mallows
    secants = (guess.loss.psi(u + _SECANT) - guess.loss.psi(u - _SECANT)) / (2 * _SECANT) * mallows
    lost = (weights - secants) / sample.parts  # across a complex residual nothing is lost
    usual = lost.sum() / weights.sum()
    excess = lost - usual * weights

    solution = solve(problem.roughly().rows, guess) if problem.is_sampled else state.solution
    rows = np.flatnonzero(excess)
    x = sample.take(rows).table()[:, : sample.p] @ solution.whiten
    flatter, directions = np.linalg.eigh((x.conj().T * excess[rows]) @ x)
    directions, flatter = directions[:, flatter > _MATERIAL], flatter[flatter > _MATERIAL]
    noise = np.linalg.norm(excess[rows, None] * np.abs(x @ directions) ** 2, axis=0)
    directions, flatter = (v[..., flatter > _SIGNIFICANT * noise] for v in (directions, flatter))
    if not len(flatter):
        return errors

    factors = max(1 - usual, LEAST_SLOPE) / np.maximum(1 - usual - flatter, LEAST_SLOPE)
    along = solution.whiten @ directions
    stretch = np.eye(sample.p) + along * (factors - 1) @ directions.conj().T @ solution.root
    return replace(
        errors,
        cov=stretch @ errors.cov @ stretch.conj().T,
        deviations=None if errors.deviations is None else errors.deviations @ stretch.T,
        narrower=errors.cov if factors.max() > _LOOSE else None,
    )
