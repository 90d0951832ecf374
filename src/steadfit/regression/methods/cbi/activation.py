"""Steps 13 to 16: the fit to the main cluster, and which minor clusters may join it."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Floats, Indices, Mask

MOST_DFFITS = 4.0  # the chapter's delta

_GRAM_ENTRIES = 2**20  # of the clusters' cross-products that are held at once


@dataclass(frozen=True)
class Activation:
    """Vectors have an entry for each minor cluster."""

    main_fit: State  # step 13
    dffits: Floats
    contributes: Mask  # whether any of its rows had weight in the fit that included it
    joint_dffits: float | None  # None if no cluster was a candidate
    activated: Mask
    final: State


def activate(
    problem: Problem, whole: Block, labels: Indices, guess: Guess, *, refit_each: bool
) -> Activation:
    """`whole` carries the leverage weights pi, in Schweppe's form."""

    def fitted(rows: Mask, start: Guess) -> tuple[State, Block]:
        block = replace(whole, leverage_weights=rows.astype(float))
        return irls(replace(problem, rows=MemoryRows.cut(block)), start), block

    def trial(added: Mask) -> tuple[float, bool, State]:
        state, block = fitted(main | added, main_fit.guess)
        if not block.take(added).weights(state.guess).any():
            return 0.0, False, main_fit
        moved = np.linalg.norm(state.solution.root @ (state.guess.coef - main_fit.guess.coef))
        return float(moved**2 / added.sum() / guess.scale**2), True, state

    main = labels == 0
    main_fit, main_block = fitted(main, guess)
    reached = whole.weights(main_fit.guess) > 0
    contributes = np.bincount(labels[reached], minlength=labels.max() + 1)[1:] > 0
    dffits = np.zeros(len(contributes))
    if refit_each:  # a cluster that starts with no weight never gains any
        for k in np.flatnonzero(contributes):
            dffits[k], contributes[k], _ = trial(labels == k + 1)
    elif contributes.any():
        changes = _one_step(main_block, whole, labels, reached & ~main, main_fit)
        dffits[contributes] = changes / np.bincount(labels)[1:][contributes] / guess.scale**2

    candidates = contributes & (dffits <= MOST_DFFITS)
    if not candidates.any():
        return Activation(main_fit, dffits, contributes, None, candidates, main_fit)
    joint, counts, enlarged = trial(np.append(False, candidates)[labels])
    accepted = counts and joint <= MOST_DFFITS
    return Activation(
        main_fit, dffits, contributes, joint, candidates & accepted, enlarged if accepted else main_fit
    )


def _one_step(main: Block, whole: Block, labels: Indices, rows: Mask, fit: State) -> Floats:
    """Each cluster's weighted sum of squared changes of fit, after one Newton step from the main cluster's.

    The main cluster enters by its Hessian alone, so each row is read once, whatever the number of clusters.
    """
    guess, whiten, p = fit.guess, fit.solution.whiten, whole.p

    def curvature(block: Block) -> Floats:
        x = block.take(kept := np.flatnonzero(block.weights(guess))).table()[:, :p] @ whiten
        return np.asarray((x.T * guess.loss.slope(block.standardised(guess)[kept])) @ x)

    hessian, identity = np.sum(MemoryRows.cut(main).map(curvature), axis=0), np.eye(whiten.shape[1])
    order = np.flatnonzero(rows)[np.argsort(labels[rows], kind="stable")]
    minor = whole.take(order)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(labels[order])) + 1, [len(order)]])
    step, changes = max(1, _GRAM_ENTRIES // (p + 1) ** 2), []
    for k in range(0, len(edges) - 1, step):
        products = whiten.T @ minor.cross_products(guess, edges[k : k + step + 1])[0][:, :p]
        own = products[..., :p] @ whiten
        moves = np.linalg.solve(hessian + own, products[..., p:])
        changes.append((moves.swapaxes(1, 2) @ (identity + own) @ moves).ravel())
    return np.concatenate(changes)
