"""Chave and Thomson's (2003) estimator, which rejects rows for their leverage. Numbers are the paper's."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block, Guess
from steadfit.core.leverage.hat import ROUNDING, Hat, hat_matrices
from steadfit.core.losses import EXCLUDED, REJECTED, Loss, Thomson
from steadfit.core.solver.irls import State, irls, least_squares
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import SCALES, ScaleRule, kept_rms, mad
from steadfit.regression.methods.m import loss_named, thomson_threshold
from steadfit.regression.methods.method import Outcome
from steadfit.regression.methods.start import reference_weights, robust_start
from steadfit.support.arrays import LARGEST
from steadfit.support.types import Floats

MAX_ROUNDS = 30
LEAST_THRESHOLD = 0.9995  # quantile; the paper's xi would cost a small clean table much of its efficiency
SETTLED_POWER = 0.01  # the paper's rule: the relative change of the weighted sum of squares
SETTLED_WEIGHT = 0.02  # the change of any one weight
SETTLED_TOTAL = 1e-3  # the mean change of the weights, which decides for a large sample

_TYPICAL_EXPONENT = 5.0  # a row of mean leverage loses at most exp(-5) of its weight


@dataclass(frozen=True)
class BoundedInfluenceDetails:
    """Where the two kinds of weight begin to fall."""

    threshold: float  # in scales: xi of (9), or the residual from which the bisquare rejects
    leverage_cutoff: float | None  # chi of (7), in units of m/N; None if no predictor is continuous


@dataclass(frozen=True)
class Rounds:
    """The sample's fit and leverage weights, once they have settled."""

    state: State
    leverage_weights: Floats
    hats: list[Hat]
    count: int


@dataclass(frozen=True)
class ChaveThomson:
    """The settings are those of `BoundedInfluence`."""

    start: str
    leverage_quantile: float
    leverage_cutoff: float | None
    scale: str | None

    def outcome(self, problem: Problem) -> Outcome:
        rescale = SCALES[self.scale] if self.scale else kept_rms if self.start == "robust" else mad
        rounds = (self._from_robust if self.start == "robust" else self.from_least_squares)(problem, rescale)
        guess, parts = rounds.state.guess, problem.sample.parts
        if rounds.state.exact:  # a row on the plane is sound, whatever its leverage
            return Outcome(problem, irls(problem, guess), details=BoundedInfluenceDetails(0.0, None))
        floor = _floor(problem)
        bounded = problem.on(self._weighted(floor, rounds, problem.sample, rounds.leverage_weights))
        if problem.is_sampled:

            def with_leverage_weights(block: Block) -> Block:
                return self._weighted(floor, rounds, block, self._leverage_weights(rounds.hats, block, 0.0))

            bounded = replace(bounded, rows=problem.rows.derive(with_leverage_weights))
            guess = replace(guess, scale=rescale(bounded, guess.coef, guess.scale))
        loss = self._thomson(problem, bounded.sample.weights(guess))
        state = irls(bounded, replace(guess, loss=loss))
        cutoff = self._cutoff(rounds.hats[0], parts) if rounds.hats else None
        details = BoundedInfluenceDetails(loss.c, cutoff)
        return Outcome(bounded, state, earlier_steps=rounds.count, details=details)

    def _from_robust(self, problem: Problem, rescale: ScaleRule) -> Rounds:
        """Leverage is measured afresh in each round, as if the row had full weight.

        So a row can be rejected for both reasons, and one that the start wrongly left out can come back.
        """
        start, sample = robust_start(problem), problem.sample
        coef, scale, weights, count = start.coef, start.scale, start.weights, 0
        measured = weights
        while True:
            count += 1
            hats = hat_matrices(problem, measured)
            leverage_weights = self._leverage_weights(hats, sample, measured)
            state = _step(
                problem, leverage_weights, Guess(coef, self._thomson(problem, weights), scale), rescale
            )
            before, weights = weights, leverage_weights * sample.weights(state.guess)
            steady = abs(state.guess.scale - scale) <= SETTLED_POWER * scale or state.exact
            coef, scale = state.guess.coef, state.guess.scale
            if (steady and _have_settled(before, weights)) or count == MAX_ROUNDS:
                return Rounds(state, leverage_weights, hats, count)
            measured = reference_weights(
                sample, weights, leverage_weights, state.guess, state.solution.whiten
            )

    def from_least_squares(self, problem: Problem, rescale: ScaleRule) -> Rounds:
        """Section 4: Huber steps, then Thomson's weight at a fixed scale. Leverage weights accumulate."""
        sample = problem.sample
        guess = least_squares(problem.roughly()).guess
        leverage_weights = weights = np.ones(len(sample))
        count, power = 0, np.inf
        for is_huber in (True, False):
            loss: Loss = loss_named("huber", sample.parts) if is_huber else self._thomson(problem, weights)
            guess = replace(guess, loss=loss)
            for _ in range(MAX_ROUNDS):
                count += 1
                hats = hat_matrices(problem, weights)
                for hat in hats:
                    falling = _falling_weight(self._cutoff(hat, sample.parts))
                    leverage_weights = leverage_weights * falling.weight(hat.actual(sample, weights))
                state = _step(problem, leverage_weights, guess, rescale if is_huber else None)
                weights = leverage_weights * sample.weights(replace(state.guess, coef=guess.coef))
                guess, last = state.guess, power
                power = float(weights @ sample.sizes(guess.coef).clip(max=LARGEST) ** 2)
                if abs(power - last) <= SETTLED_POWER * power or state.exact:
                    break
        return Rounds(state, leverage_weights, hats, count)

    def _weighted(self, floor: float, rounds: Rounds, block: Block, leverage_weights: Floats) -> Block:
        """The block with its leverage weights.

        The fit must extrapolate to a row that they reject. Its residual is standardised by that wider
        error, so that a row on the plane is not also rejected for its residual.
        """
        block = replace(block, leverage_weights=np.maximum(leverage_weights, floor))
        far = np.flatnonzero(leverage_weights < REJECTED)
        if self.start == "ols" or not len(far):
            return block
        whiten = rounds.state.solution.whiten
        variance = block.take(far).squared_lengths(whiten).clip(max=LARGEST)
        residual_factors = np.ones(len(block))
        residual_factors[far] = 1 / (1 + variance * (1 - leverage_weights[far] / REJECTED))
        return replace(block, residual_factors=residual_factors)

    def _cutoff(self, hat: Hat, parts: int) -> float:
        return self.leverage_cutoff or hat.cutoff(self.leverage_quantile, parts)

    def _leverage_weights(self, hats: list[Hat], block: Block, weights: Floats | float) -> Floats:
        leverage_weights = np.ones(len(block))
        for hat in hats:
            cutoff = float(hat.odds(np.array(self._cutoff(hat, block.parts))))
            leverage_weights *= _falling_weight(cutoff).weight(hat.odds(hat.potential(block, weights)))
        return leverage_weights

    def _thomson(self, problem: Problem, weights: Floats) -> Thomson:
        parts = problem.sample.parts
        threshold = thomson_threshold(float(weights.mean()) * problem.rows.n, parts)
        if self.start == "robust":
            threshold = max(threshold, distributions.size_quantile(LEAST_THRESHOLD, parts))
        return Thomson(threshold, threshold)


def _falling_weight(cutoff: float) -> Thomson:
    """(7). With many columns chi nears 1, and the paper's steepness, chi, would cost every row weight."""
    return Thomson(cutoff, max(cutoff, _TYPICAL_EXPONENT / max(cutoff - 1, ROUNDING)))


def _step(problem: Problem, leverage_weights: Floats, guess: Guess, rescale: ScaleRule | None) -> State:
    sample = replace(problem.sample, leverage_weights=np.maximum(leverage_weights, _floor(problem)))
    return irls(problem.on(sample), guess, rescale=rescale, max_steps=1)


def _floor(problem: Problem) -> float:
    """A factor level whose rows all have leverage keeps its coefficient."""
    return EXCLUDED if problem.levels.any() else 0.0


def _have_settled(before: Floats, after: Floats) -> bool:
    change = np.abs(after - before)
    return bool(change.max() <= SETTLED_WEIGHT or change.mean() <= SETTLED_TOTAL)
