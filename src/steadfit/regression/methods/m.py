"""M-estimators from a least-squares start, and Chave and Thomson's Huber-then-Thomson estimator."""

from dataclasses import KW_ONLY, dataclass

from steadfit.core import distributions
from steadfit.core.covariances.classical import asymptotic
from steadfit.core.data.block import Guess
from steadfit.core.losses import Andrews, Bisquare, Hampel, Huber, Loss, Thomson
from steadfit.core.solver.irls import State, irls, least_squares
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import SCALES, ScaleRule
from steadfit.regression.methods.method import Method, Outcome
from steadfit.support.checks import check_between
from steadfit.support.errors import check_choice

# The constants for real and for complex residuals. Hampel's are statsmodels'; the rest are 95% efficient.
TUNING = {"huber": (1.345, 1.5), "bisquare": (4.685, 5.123), "andrews": (1.339, 1.463), "hampel": (2.0, 2.0)}
LOSSES = (*TUNING, "thomson")


@dataclass(frozen=True)
class M(Method):
    """An M-estimator. It resists outliers in the response, but not rows with high leverage.

    loss: "huber", "bisquare", "andrews", "hampel", or "thomson" for Huber steps followed by Thomson's
        weight at a fixed scale.
    tuning: the loss's constant, in units of the scale. Hampel's corners lie at 1, 2 and 4 times it.
    scale: "mad" or "iqr", estimated again at each step; or a number, if the scale is known.
    """

    loss: str = "huber"
    _: KW_ONLY
    tuning: float | None = None
    scale: str | float = "mad"

    def __post_init__(self) -> None:
        check_choice("loss", self.loss, LOSSES)
        if isinstance(self.scale, str):
            check_choice("scale", self.scale, SCALES)
        else:
            check_between("scale", self.scale, 0)
        if self.tuning is not None:
            check_between("tuning", self.tuning, 0)

    @property
    def name(self) -> str:
        return self.loss

    @property
    def _title(self) -> str:
        return f"M-estimator ({'Huber, then Thomson' if self.loss == 'thomson' else self.loss.title()})"

    @property
    def _misses_exact_fits(self) -> bool:
        return isinstance(self.scale, str)

    def _run(self, problem: Problem) -> Outcome:
        parts, known = problem.sample.parts, self.scale
        rescale: ScaleRule = SCALES[known] if isinstance(known, str) else lambda *_: float(known)
        if self.loss != "thomson":
            state = from_least_squares(problem, loss_named(self.loss, parts, self.tuning), rescale)
            return Outcome(problem, state, asymptotic, classical=asymptotic)
        huber = from_least_squares(problem, loss_named("huber", parts), rescale)
        if huber.exact:
            return Outcome(problem, huber)
        threshold = self.tuning or thomson_threshold(huber.solution.weight / problem.replication, parts)
        state = irls(problem, Guess(huber.guess.coef, Thomson(threshold, threshold), huber.guess.scale))
        return Outcome(problem, state, earlier_steps=huber.steps)


def loss_named(name: str, parts: int, tuning: float | None = None) -> Loss:
    c = tuning or TUNING[name][parts - 1]
    return {
        "huber": Huber(c),
        "bisquare": Bisquare(c),
        "andrews": Andrews(c),
        "hampel": Hampel(c, 2 * c, 4 * c),
    }[name]


def thomson_threshold(rows: float, parts: int) -> float:
    """The paper's xi: the 1 - 0.5/M quantile of the Gaussian, which has two tails, or of Rayleigh's."""
    return distributions.size_quantile(1 - 1 / parts / max(rows, 4), parts)


def from_least_squares(problem: Problem, loss: Loss, rescale: ScaleRule) -> State:
    """Iterate from least squares. A large table takes its early steps on the sample."""
    early = problem.roughly()
    guess = Guess(least_squares(early).guess.coef, loss)
    if problem.is_sampled:
        guess = Guess(irls(early, guess, rescale=rescale).guess.coef, loss)
    return irls(problem, guess, rescale=rescale)
