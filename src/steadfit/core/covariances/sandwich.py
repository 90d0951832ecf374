"""Errors that hold under outliers and heteroscedasticity: the sandwich of the estimating equations.

A row moves the coefficients through its own score and through the scale (Croux, Dhaene and Hoorelbeke, 2003).
Independent rows' scores are divided by 1 - h, as in MacKinnon and White's (1985) HC3. All sums are taken in
the coordinates in which the weighted cross-products are the identity.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from steadfit.core.covariances.classical import LEAST_SLOPE, Errors
from steadfit.core.covariances.dependence import Dependence, Grouped, Independent, Serial, count_periods
from steadfit.core.covariances.jackknife import POOLED_LEVEL, at_fixed_weights
from steadfit.core.data.block import Block, Guess
from steadfit.core.losses import EXCLUDED, Bisquare, Square
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem, level_metric
from steadfit.core.solver.scales import S_LOSS
from steadfit.support.types import Array, Floats
from steadfit.support.words import counted

SECANT = 3.0  # for a method in which one far row can have full weight

_SHORTEST = 1e-6  # secant, in scales
_ALONE = 1e-8  # of 1 - h
_NEAR_CUT = 1 / 3  # of the cut; the rows so near it estimate the density there


@dataclass(frozen=True)
class _Sums:
    """Of the p equations for the coefficients, and then the one for the logarithm of the scale."""

    hessian: Array  # minus the derivative of the first by the coefficients
    by_scale: Array  # the derivative of all by the logarithm of the scale
    of_scale: Array  # minus the conjugate derivative of the last by the coefficients


@dataclass(frozen=True, kw_only=True)
class Sandwich:
    """What the sandwich must know of a method's equations, beyond its loss and its weights."""

    m_scale: bool = False  # whether the scale is a bisquare M-scale; any other is taken as known
    s_guess: Guess | None = None  # whose residuals gave the M-scale, if not the fit's own
    cut: float | None = None  # the size of residual at which rows were chosen, if the weights are 0 or 1
    secant: float = 0.0  # psi' is averaged over this many standard errors of a row's fitted value
    flattest: float = LEAST_SLOPE  # the least curvature in any direction, as a share of the weights'
    widening: float = 1.0  # for an error that the equations leave out

    def __call__(self, problem: Problem, state: State, lags: int | None = None) -> Errors:
        """Over the problem's groups if it has any; with `lags`, over a time series."""
        n, p = problem.rows.n, problem.sample.p
        if lags is not None:
            serial = Serial(lags)
            cov = n / (n - p) * self._covariance(problem, state, serial)
            rule = f"Newey-West (HAC) with {counted(lags, 'lag')}"
            rule += " within groups" * (problem.sample.groups is not None)
            return Errors(rule, cov, min(serial.dof(count_periods(problem.rows)), n - p))
        if problem.sample.groups is None:
            return Errors("robust sandwich", self._covariance(problem, state, Independent()), n - p)
        deleted = at_fixed_weights(problem, state)[0]
        assert deleted.groups is not None
        count = deleted.groups
        cov = count / (count - 1) * (n - 1) / (n - p) * self._covariance(problem, state, Grouped())
        return Errors(f"sandwich of {count:,} groups", cov, count - 1, unknown=deleted.unknown, groups=count)

    def _covariance(self, problem: Problem, state: State, dependence: Dependence) -> Array:
        pools = problem.levels.any() and not _is_square(state) and not isinstance(dependence, Serial)
        levels = level_metric(problem) if pools else None
        blocks, products = zip(
            *problem.rows.map(partial(self._of_block, state, levels, dependence)), strict=True
        )
        sums = _Sums(
            *(np.sum(terms, axis=0) for terms in zip(*(vars(one).values() for one in blocks), strict=True))
        )
        inverse = np.linalg.inv(_floored(sums.hessian, self.flattest))
        direct = np.column_stack([inverse, np.zeros(len(inverse))])
        by_scale, slope = inverse @ sums.by_scale[:-1], -sums.by_scale[-1].real
        feedback = max(slope + np.vdot(sums.of_scale, by_scale).real, LEAST_SLOPE * slope)
        scale_change = np.append(-sums.of_scale.conj() @ inverse, 1) / (feedback or np.inf)
        effect = self.widening * state.solution.whiten @ (direct + np.outer(by_scale, scale_change))
        return np.asarray(effect @ dependence.combine(products) @ effect.conj().T)

    def _of_block(
        self, state: State, levels: Array | None, dependence: Dependence, block: Block
    ) -> tuple[_Sums, Any]:
        guess, solution, p = state.guess, state.solution, block.p
        u = block.standardised(guess)
        mallows = 1.0 if block.leverage_weights is None else block.leverage_weights
        weights = guess.loss.weight(u) * mallows
        pooled = 0.0 if levels is None else np.minimum(POOLED_LEVEL * block.squared_lengths(levels), 1)
        slopes = self._slopes(state, block, u, pooled) * mallows
        table = block.residual_table(guess.coef)
        table[(weights == 0) & (slopes == 0)] = 0
        x, residuals = table[:, :p] @ solution.whiten, table[:, p]
        dual = (x if block.z is None else table[:, p + 1 :] @ solution.dual).conj()
        hessian = (dual.T * slopes) @ x
        by_scale = (weights - guess.loss.slope(u) * mallows) * residuals @ dual

        psi = weights * residuals
        if not isinstance(dependence, Grouped):
            rest = np.abs(1 - weights * np.einsum("ij,ij->i", x, dual))
            psi = psi if isinstance(dependence, Serial) else psi / np.maximum(rest, _ALONE)
            psi = _pooled(state, psi, weights, np.where(rest < _ALONE, 1, pooled))

        excess, s_weights, s_u = self._scale_equation(guess, block, u)
        # An S-estimate minimises its scale, so the scale's derivative by its coefficients is zero.
        of_scale = (self.s_guess is None) * s_weights * residuals @ x.conj() / guess.scale**2
        scores = np.column_stack([dual * psi[:, None], excess])
        sums = _Sums(hessian, np.append(by_scale, -s_weights @ s_u**2), of_scale)
        return sums, dependence.within(block, scores)

    def _slopes(self, state: State, block: Block, u: Floats, pooled: Floats | float) -> Floats:
        """Each row's psi'. A leverage point's own residual is too small, so a secant is used."""
        loss = state.guess.loss
        slopes = loss.mean_slope(u, block.parts)
        if self.cut is None and not self.secant:
            return slopes
        variances = block.squared_lengths(state.solution.whiten)  # of the fitted values, in squared scales
        is_determined = (variances < 1) | (loss.weight(u) > 0)
        if self.cut is not None:
            return slopes - is_determined * jump(block.sizes(state.guess.coef) / self.cut, block.parts)
        factors = 1.0 if block.residual_factors is None else block.residual_factors
        reach = np.maximum(
            self.secant * np.sqrt(np.minimum(variances, 1) * factors * (1 - pooled)), _SHORTEST
        )
        secants = (loss.psi(u + reach) - loss.psi(u - reach)) / (2 * reach)
        return np.asarray(slopes + is_determined * (secants - loss.slope(u)) / block.parts)

    def _scale_equation(self, guess: Guess, block: Block, u: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's term, its rho' over u, and its u."""
        if not self.m_scale:
            return (np.zeros(len(block)),) * 3
        loss: Bisquare = S_LOSS[block.parts - 1]
        if self.s_guess is not None:
            u = replace(block, residual_factors=None).standardised(self.s_guess)
        inside = u <= getattr(guess.loss, "end", np.inf)
        if block.leverage_weights is not None:
            inside &= block.own_leverage_weights > EXCLUDED
        u, counts = np.minimum(u, loss.c), inside * block.represented
        return (loss.rho(u) - 1 / 2) * counts, 6 / loss.c**2 * loss.weight(u) * counts, u


def jump(sizes: Floats, parts: int) -> Floats:
    """What psi' loses where psi drops to zero, at a size of 1, spread over the sizes near there."""
    return np.asarray((np.abs(sizes - 1) < _NEAR_CUT) / (2 * _NEAR_CUT * parts))


def _is_square(state: State) -> bool:
    """Least squares pools no factor levels, so that its sandwich is plain HC3."""
    return isinstance(state.guess.loss, Square)


def _floored(hessian: Array, flattest: float) -> Array:
    """With no direction flatter than `flattest`. Only instruments give it a part that is not Hermitian."""
    curvatures, directions = np.linalg.eigh((hessian + hessian.conj().T) / 2)
    return np.asarray(hessian + directions * np.maximum(flattest - curvatures, 0) @ directions.conj().T)


def _pooled(state: State, psi: Array, weights: Floats, shares: Floats) -> Array:
    """Scores that take these shares of their size from the common variance."""
    if not shares.any():
        return psi
    solution = state.solution
    variance = solution.power / max(solution.weight - len(solution.step), 1.0)
    sizes = np.sqrt((1 - shares) * np.abs(psi) ** 2 + shares * weights * variance)
    return np.asarray(
        sizes * np.exp(1j * np.angle(psi)) if psi.dtype.kind == "c" else np.copysign(sizes, psi)
    )
