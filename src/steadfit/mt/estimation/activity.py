"""Active sections count unless the quiet ones contradict them.

Strong signal is where the information is, but a storm with another response, or a local source, is strong
too. So each band has two fits: of all sections, with their leverage bounded, and of the quiet majority, with
it rejected. Hausman's (1978) test sets them against each other.
"""

from dataclasses import replace

import numpy as np

from steadfit.core.data.rows import MemoryRows
from steadfit.core.solver.solve import solve
from steadfit.mt.estimation.response import Response, Trial
from steadfit.mt.estimation.screening import ROWS_PER_VALUE
from steadfit.mt.trace import INPUTS
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats

DISCREPANCY = 0.1  # the share of the response by which a disturbance is expected to change it
PRIOR, SUREST = -4.0, 8.0  # log odds that the active sections are disturbed: at first and least, and at most
VAGUER = 1.5  # times a variance; less may be chance

_FEW_OUTLYING = 0.05  # of the sections
_FAINT = 0.5  # log odds


def odds_against(active: Response, quiet: Response, has_remote: bool, odds: float) -> float:
    """The log odds that the active sections are disturbed, from those at the period before: Page's CUSUM.

    A longer period has fewer sections to tell by, so a verdict holds until the evidence turns.
    """
    gaps = quiet.coef - active.coef * _shrinkage(active, quiet, has_remote)
    return float(
        np.clip(odds + _evidence(gaps, quiet.variance + active.variance, active.coef), PRIOR, SUREST)
    )


def _evidence(gaps: Array, variance: Floats, coef: Array) -> float:
    """The log of the likelihood of these differences under a disturbance, over that under none."""
    squares, by_chance = np.abs(gaps) ** 2, np.maximum(variance, np.finfo(float).tiny)
    disturbed = by_chance + DISCREPANCY**2 * np.mean(np.abs(coef) ** 2)
    return float(np.sum(squares / by_chance - squares / disturbed - np.log(disturbed) + np.log(by_chance)))


def is_uncontested(active: Trial) -> bool:
    """Whether a search for the quiet majority's fit would be in vain.

    It is so if few sections are outlying, and one step towards the fit of the quieter half stays within that
    step's errors: the score test that goes with Hausman's.
    """
    if active.outlying.sum() > _FEW_OUTLYING * active.usable.sum():
        return False
    problem, guess = active.outcome.problem, active.outcome.state.guess
    sample, count = problem.sample, len(INPUTS)
    assert sample.z is not None
    assert sample.leverage_weights is not None
    # Chosen by the instruments, the rows still give an unbiased fit.
    power = np.sum(np.abs(sample.z[:, :count]) ** 2, axis=1)
    quieter = replace(sample, leverage_weights=sample.leverage_weights * (power <= np.median(power)))
    try:
        solution = solve(MemoryRows([quieter]), guess)
    except InputError:
        return False
    if len(solution.root) < len(guess.coef) or active.outcome.state.exact:
        return False
    gram, dual = solution.products[sample.p + 1 :, sample.p + 1 :], solution.dual @ solution.whiten.conj().T
    variance = (
        ROWS_PER_VALUE * solution.power / solution.weight * np.diagonal(dual.conj().T @ gram @ dual).real
    )
    return _evidence(solution.step[:count], variance[:count], active.response.coef) < _FAINT


def is_vaguer(active: Response, quiet: Response, has_remote: bool) -> bool:
    """A fit that noise has shrunk has small errors for that reason alone, so they are set to one scale."""
    quiet_variance = quiet.variance / _shrinkage(active, quiet, has_remote) ** 2
    return bool(active.variance.sum() > VAGUER * quiet_variance.sum())


def _shrinkage(active: Response, quiet: Response, has_remote: bool) -> Floats | float:
    """Without a remote, noise in hx and hy shrinks the quiet response by up to its squared coherence."""
    if has_remote:
        return 1.0
    sizes = np.maximum(np.abs(active.coef) ** 2, np.finfo(float).tiny)
    least = max(quiet.coherence, np.finfo(float).eps)
    return np.asarray(np.clip((quiet.coef * active.coef.conj()).real / sizes, least, 1))
