"""The default fit's estimating equations, and the iteration that solves them.

It is an MM-estimate in Mallows's form. Over the rows that do not stand apart, with u a residual in scales:

    sum rho(u) = (n - p) / 2    the scale: a local minimum of the M-scale, as in an S-estimate
    sum v psi(u) x = 0          the coefficients, with the bisquare
    v = min(1, cutoff / t)      t is the hat value under the weights v psi(u) / u, in units of its mean

A row stands apart if it holds a code, lies beyond the antimode of the residuals, or belongs to a group of
leverage points that contradicts the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.leverage.antimode import antimode, histogram
from steadfit.core.leverage.codes import Gap, coded_rows
from steadfit.core.leverage.mallows import Ellipsoid
from steadfit.core.losses import EXCLUDED, SkippedBisquare
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import LOOSE, Problem
from steadfit.core.solver.scales import S_LOSS, SCALES, ScaleRule, s_scale
from steadfit.support.types import Floats, Indices

TUNING = (5.0, 5.46)  # real and complex: 96% efficient, of which the leverage weights may cost a little
BOUND = 5.0  # times the hat value that Gaussian rows reach, since real predictors have far longer tails

_MOST_ROUNDS = 60
_BOUNDING_ROUNDS = 3
_S_TOLERANCE = 0.2  # in standard errors; at its minimum the scale hardly depends on the coefficients
_ROUND_STEPS = 25
_SETTLED = 0.02  # a round's change of the coefficients, in standard errors
_STEADY = 1e-3  # its relative change of the total weight


@dataclass(frozen=True, kw_only=True)
class Equations:
    """What is fixed about them."""

    leverage_quantile: float
    leverage_cutoff: float | None
    scale: str | None  # in place of the M-scale
    gaps: Sequence[Gap] = ()
    bulk: tuple[Ellipsoid, float] | None = None  # rows beyond this squared distance stand apart

    def cutoff(self, ellipsoid: Ellipsoid, parts: int) -> float:
        found = ellipsoid.cutoff(self.leverage_quantile, parts)
        return found if found == np.inf else self.leverage_cutoff or BOUND * found

    def without_those_apart(self, block: Block) -> Block:
        if not self.bulk and not any(gap.is_code for gap in self.gaps):
            return block
        apart = coded_rows(self.gaps, block)
        if self.bulk:
            apart |= self.bulk[0].squared_distances(block) > self.bulk[1]
        return replace(block, leverage_weights=np.where(apart, 0.0, 1.0))

    def weighted(self, ellipsoid: Ellipsoid, block: Block) -> Block:
        """The block with its leverage weights."""
        weights = ellipsoid.weights(block, self.cutoff(ellipsoid, block.parts))
        if (kept := self.without_those_apart(block).leverage_weights) is not None:
            weights *= kept
        return replace(block, leverage_weights=weights, is_bounded=True)

    def bounding(self, problem: Problem, ellipsoid: Ellipsoid) -> Ellipsoid:
        """From this ellipsoid, that of the sample under its own leverage weights. `problem` is linear."""
        for _ in range(_BOUNDING_ROUNDS):
            weights = self.weighted(ellipsoid, problem.sample).leverage_weights
            assert weights is not None
            ellipsoid = ellipsoid_of(problem, weights)
        return ellipsoid

    @property
    def rescale(self) -> ScaleRule | None:
        return SCALES[self.scale] if self.scale else None


@dataclass(frozen=True)
class Root:
    """A solution. The problem's rows carry the leverage weights."""

    problem: Problem
    state: State
    s_guess: Guess  # the S-estimate that gave the scale
    ellipsoid: Ellipsoid
    steps: int

    @property
    def guess(self) -> Guess:
        return self.state.guess

    def distance(self, other: Guess) -> float:
        """The most that any combination of the coefficients differs, in least-squares standard errors."""
        return float(
            np.linalg.norm(self.state.solution.root @ (other.coef - self.guess.coef)) / self.guess.scale
        )


def solved(
    equations: Equations, problem: Problem, guess: Guess, ellipsoid: Ellipsoid, s_guess: Guess | None = None
) -> Root:
    """The root that the guess leads to. Each round holds the leverage weights fixed."""
    problem = replace(problem, tolerance=LOOSE)
    s_state = _s_estimate(problem.derive(equations.without_those_apart), s_guess or guess)
    s_guess, steps = s_state.guess, s_state.steps
    if s_state.exact:  # a row on the plane is sound, whatever its leverage
        return Root(problem, irls(problem, s_guess), s_guess, ellipsoid, steps)
    loss = SkippedBisquare(TUNING[problem.sample.parts - 1], getattr(s_guess.loss, "end", np.inf))
    guess = Guess(guess.coef, loss, s_guess.scale)
    total, state = 0.0, s_state
    for _ in range(_MOST_ROUNDS):
        bounded, last = problem.derive(partial(equations.weighted, ellipsoid)), guess
        state = irls(bounded, guess, rescale=equations.rescale, max_steps=_ROUND_STEPS, near=state.solution)
        guess, steps = state.guess, steps + state.steps
        root = Root(bounded, state, s_guess, ellipsoid, steps)
        is_steady = abs(state.solution.weight - total) <= _STEADY * total
        if state.exact or (is_steady and root.distance(last) <= _SETTLED):
            break
        ellipsoid, total = _ellipsoid(bounded, state), state.solution.weight
    return root


def polished(equations: Equations, root: Root, tolerance: float) -> Root:
    """The same root to the problem's own tolerance."""
    if tolerance >= LOOSE and root.state.converged:
        return root
    problem = replace(root.problem, tolerance=tolerance)
    state = irls(problem, root.guess, rescale=equations.rescale, near=root.state.solution)
    return replace(root, problem=problem, state=state, steps=root.steps + state.steps)


def _s_estimate(problem: Problem, guess: Guess) -> State:
    """The nearest minimum of the M-scale of the rows within the antimode, which is the `end` of its loss."""
    problem, steps = replace(problem, tolerance=_S_TOLERANCE), 0
    ends: list[float] = []
    # The antimode moves in steps, and so can swing between two.
    while (end := antimode(np.sum(problem.rows.map(partial(_histogram, guess)), axis=0))) not in ends:
        loss = SkippedBisquare(S_LOSS[problem.sample.parts - 1].c, end)
        state = irls(problem, replace(guess, loss=loss), rescale=partial(s_scale, end=end), is_start=True)
        guess, ends, steps = state.guess, [*ends, end], steps + state.steps
    return replace(state, steps=steps)


def ellipsoid_of(problem: Problem, weights: Floats) -> Ellipsoid:
    """Of the sample's rows under these weights."""
    return _of_rows(problem.on(replace(problem.sample, prior=None, leverage_weights=weights)))


def _histogram(guess: Guess, block: Block) -> Indices:
    sizes = block.standardised(guess)
    return histogram(sizes if block.leverage_weights is None else sizes[block.leverage_weights > EXCLUDED])


def _ellipsoid(problem: Problem, state: State) -> Ellipsoid:
    """Prior weights have no part in it: a row is not far for being precise."""
    if problem.sample.prior is None and problem.sample.z is None:
        return Ellipsoid.of(problem, state.solution.products, state.solution.weight)
    return _of_rows(replace(problem, rows=problem.rows.derive(partial(_for_ellipsoid, state.guess))))


def _for_ellipsoid(guess: Guess, block: Block) -> Block:
    """A row whose instruments alone are wild agrees with any fit, so its weight there must redescend."""
    weights = block.weights(guess)
    if block.z is not None and block.leverage_weights is not None:
        weights *= block.leverage_weights
    return replace(block, prior=None, leverage_weights=weights)


def _of_rows(problem: Problem) -> Ellipsoid:
    plain = Guess.plain(problem.sample.p, problem.sample.y.dtype)
    products, totals = zip(*problem.rows.map(partial(Block.cross_products, guess=plain)), strict=True)
    return Ellipsoid.of(problem, np.sum(products, axis=0)[0], float(np.sum(totals)))
