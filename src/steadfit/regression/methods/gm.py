"""Generalised M-estimators of Mallows and of Schweppe: (5) of Chave and Thomson (2003)."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from steadfit.core.covariances.sandwich import SECANT, Sandwich
from steadfit.core.data.block import Block, Guess
from steadfit.core.leverage.hat import Hat, hat_matrices
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import mad
from steadfit.core.solver.solve import solve
from steadfit.regression.methods import search
from steadfit.regression.methods.m import TUNING, from_least_squares, loss_named
from steadfit.regression.methods.method import Method, Outcome
from steadfit.regression.methods.start import reference_weights, robust_start, with_instruments
from steadfit.support.checks import check_between
from steadfit.support.errors import check_choice
from steadfit.support.types import Floats

FULL_WEIGHT = 0.95  # the share of clean Gaussian rows whose leverage weight is 1

_LEAST = 1e-12  # no row's weight is quite zero, so that a factor level always has rows to set it


@dataclass(frozen=True)
class GM(Method):
    """An M-estimator with leverage weights w.

    kind: "mallows" multiplies a row's weight by w. "schweppe" divides its residual by w, and so spares a
        row with high leverage that lies on the plane.
    loss: "bisquare", "huber", "andrews" or "hampel".
    tuning: the loss's constant.
    leverage: "robust" takes w from robust distances, with a high-breakdown start and scale. "hat" is the
        classical w = sqrt(1 - h) from least squares, which a cluster of leverage points defeats.
    """

    kind: str = "mallows"
    _: KW_ONLY
    loss: str = "bisquare"
    tuning: float | None = None
    leverage: str = "robust"

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("mallows", "schweppe"))
        check_choice("loss", self.loss, TUNING)
        check_choice("leverage", self.leverage, ("robust", "hat"))
        if self.tuning is not None:
            check_between("tuning", self.tuning, 0)

    @property
    def name(self) -> str:
        return self.kind

    @property
    def _title(self) -> str:
        return f"GM-estimator ({self.kind.title()}, {self.loss.title()})"

    @property
    def _misses_exact_fits(self) -> bool:
        return self.leverage == "hat"

    def _run(self, problem: Problem) -> Outcome:
        loss = loss_named(self.loss, problem.sample.parts, self.tuning)
        start, inside = (
            _start_and_bulk(problem) if self.leverage == "robust" else (None, np.ones(len(problem.sample)))
        )
        hats, share = hat_matrices(problem, inside), len(problem.sample) / problem.rows.n
        hats = [hat for hat in hats if hat.of_instruments or problem.sample.z is None]  # x shares the errors

        def weighted(block: Block, inside: Floats | float = 0.0) -> Block:
            w = np.ones(len(block))
            for hat in hats:
                w *= self._weights(hat, block, inside, share)
            w = np.maximum(w, _LEAST)
            return (
                replace(block, leverage_weights=w)
                if self.kind == "mallows"
                else replace(block, residual_factors=w**-2)
            )

        bounded = problem.on(weighted(problem.sample, inside))
        if problem.is_sampled:
            bounded = replace(bounded, rows=problem.rows.derive(weighted))
        errors = Sandwich(secant=SECANT if self.kind == "schweppe" else 0.0)
        if start is None:
            return Outcome(bounded, from_least_squares(bounded, loss, mad), errors)
        return Outcome(bounded, irls(bounded, replace(start, loss=loss)), errors)

    def _weights(self, hat: Hat, block: Block, inside: Floats | float, sampled_share: float) -> Floats:
        t = hat.potential(block, inside)
        if self.leverage == "hat":
            return np.asarray((1 + hat.odds(t) * hat.columns / hat.rows * sampled_share) ** -0.5)
        cutoff = hat.odds(np.array(hat.cutoff(FULL_WEIGHT, block.parts)))
        return np.asarray(cutoff / np.maximum(hat.odds(t), cutoff))


def _start_and_bulk(problem: Problem) -> tuple[Guess, Floats]:
    """The default fit's start, and the sample's rows against which leverage is measured."""
    found, inside = robust_start(problem), search.bulk(problem)
    start = with_instruments(problem, found.coef, max(found.scale, problem.rounding_error(found.coef)))
    central = problem.on(replace(problem.sample, leverage_weights=inside))
    return start, reference_weights(problem.sample, inside, inside, start, solve(central.rows, start).whiten)
