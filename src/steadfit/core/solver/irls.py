"""The one loop of iteratively reweighted least squares."""

import math
from dataclasses import dataclass

import numpy as np

from steadfit.core.data.block import Guess
from steadfit.core.losses import Square, Trimmed
from steadfit.core.solver.predictor import Predictor
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import ScaleRule
from steadfit.core.solver.solve import Solution
from steadfit.support.types import Array

_NEAR = 0.03  # root mean square change of fit, in scales, below which the basin of attraction is settled
_LOOSER = 100  # the scale need not settle as finely as the fit, which it hardly moves
EXACT = Trimmed(64.0)  # where the scale is rounding error, a row is either on the plane or off it
_MEMORY = 4  # earlier steps that the extrapolation draws on
_LONGEST_EXTRAPOLATION = 50.0  # in plain steps
_PATIENCE = 30  # steps, after which accelerated and plain steps alternate
_MOST_DAMPED = 1 / 32
_FAST = 0.1  # a step, as a share of the one before


@dataclass(frozen=True)
class State:
    """Where the loop stopped. `solution` is the weighted problem of its last step."""

    guess: Guess
    solution: Solution
    steps: int
    converged: bool

    @property
    def exact(self) -> bool:
        """Whether most rows lie on the fitted plane, so that the scale is zero."""
        return self.guess.loss == EXACT


def irls(
    predictor: Predictor,
    guess: Guess,
    *,
    rescale: ScaleRule | None = None,
    max_steps: int | None = None,
    near: Solution | None = None,
    is_start: bool = False,
) -> State:
    """Reweight and solve until the fit stops moving. Without `rescale` the scale stays as it is.

    Steps are approximate where the predictor offers that, beginning from the factorisation of `near`. The
    last step is exact, unless the fit `is_start`, of which only the guess is wanted.
    """
    stepper, steps, solution, max_steps = Stepper(), 0, near, max_steps or predictor.most_steps
    is_plain = isinstance(guess.loss, Square) and predictor.is_linear

    def progress(solution: Solution) -> tuple[float, bool]:
        """The root mean square change of fit, and whether it is small enough to stop."""
        root_n, shift = math.sqrt(max(solution.weight, 1.0)), solution.root @ solution.step
        change = math.sqrt(np.vdot(shift, shift).real) / root_n
        enough = max(predictor.tolerance * guess.scale / root_n, rounding / 8)
        is_steady = abs(guess.scale - last_scale) <= _LOOSER * enough
        return change, stepper.remaining(change) <= enough and is_steady

    while True:
        steps, last_scale = steps + 1, guess.scale
        if rescale and guess.loss != EXACT:
            guess = Guess(
                guess.coef, guess.loss, rescale(predictor.residuals_at(guess.coef), guess.coef, guess.scale)
            )
        rounding = predictor.rounding_error(guess.coef)
        if guess.scale <= rounding and not isinstance(guess.loss, Square):
            guess = Guess(guess.coef, EXACT, rounding)

        solution = predictor.approximate_step(guess, solution) if solution and not is_plain else None
        if not solution or (not is_start and (steps >= max_steps or progress(solution)[1])):
            solution = predictor.step(guess)

        if is_plain:  # one step solves least squares, and a second corrects the rounding error
            converged, move = steps > 1, solution.step
        else:
            change, converged = progress(solution)
            is_smooth = not isinstance(guess.loss, Trimmed) and change < _NEAR * guess.scale
            move = stepper.move(guess.coef, solution, change, may_extrapolate=is_smooth)
        guess = Guess(guess.coef + predictor.limited(guess.coef, move), guess.loss, guess.scale)
        if converged or steps >= max_steps:
            return State(guess, solution, steps, bool(converged))


def least_squares(problem: Problem) -> State:
    """Least squares, with whatever prior and leverage weights the rows carry."""
    return irls(problem, Guess.plain(problem.sample.p, problem.sample.y.dtype))


class Stepper:
    """Accelerates IRLS while it converges slowly, and damps it while it oscillates.

    It measures steps by the change of fit, so it is as equivariant as the plain steps are.
    """

    def __init__(self) -> None:
        self._history: list[tuple[Array, Array]] = []
        self._change, self._damping, self._steps = np.nan, 1.0, 0
        self._last: Array | None = None

    def remaining(self, change: float) -> float:
        """How far the root may be. While the steps shrink fast, the next is all that would be left."""
        rate = change / self._change
        return change * rate if rate < _FAST else change

    def move(self, coef: Array, solution: Solution, change: float, *, may_extrapolate: bool) -> Array:
        """With instruments no loss falls, and plain steps can oscillate for ever: those are damped."""
        self._steps += 1
        shrank, self._change = not change >= self._change, change or np.nan
        if may_extrapolate and self._steps // _PATIENCE % 2 == 0:
            self._history = self._history if shrank else []
            self._last = self._extrapolated(coef, solution)
            return self._last
        self._history = []
        if (
            self._steps > _PATIENCE
            and np.vdot(solution.root @ self._last, solution.root @ solution.step).real < 0
        ):
            self._damping = max(self._damping / 2, _MOST_DAMPED)
        self._last = self._damping * solution.step
        return self._last

    def _extrapolated(self, coef: Array, solution: Solution) -> Array:
        """Anderson acceleration: a secant form of Newton's method that needs no further sums from the rows.

        It draws only on steps that shrank, so it leads to the same root.
        """
        step = solution.step
        earlier, self._history = self._history, [*self._history[1 - _MEMORY :], (coef, step)]
        if not earlier:
            return step
        moves, step_changes = np.array([coef, step])[:, None] - np.array(earlier).swapaxes(0, 1)
        metric = solution.root.T
        whitened = (step @ metric).view(float)
        mix = np.linalg.lstsq((step_changes @ metric).view(float).T, whitened, rcond=1e-6)[0]
        longer = np.asarray(step - mix @ (moves + step_changes))
        along = (longer @ metric).view(float)
        if along @ whitened <= 0 or along @ along > _LONGEST_EXTRAPOLATION**2 * (whitened @ whitened):
            self._history = []
            return step
        return longer
