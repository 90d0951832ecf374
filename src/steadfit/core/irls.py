"""The one loop of iteratively reweighted least squares."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.block import Guess
from steadfit.core.losses import Square, Trimmed
from steadfit.core.problem import Problem
from steadfit.core.scales import ScaleRule
from steadfit.core.solve import Solution, solve
from steadfit.core.types import Array

MAX_STEPS = 1000
_NEAR = 0.03  # root mean square change of fit, in scales, below which the basin of attraction is settled
_PATIENCE, _MOST_DAMPED = 30, 1 / 32  # with instruments no loss falls, and the steps can swing for ever
_FAST = 0.1  # a step, as a share of the one before
_MEMORY = 4  # earlier steps that the extrapolation draws on
_LONGEST_LEAP = 50.0  # in plain steps
EXACT = Trimmed(64.0)  # where the scale is rounding error, a row is either on the plane or off it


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
    problem: Problem, guess: Guess, *, rescale: ScaleRule | None = None, max_steps: int = MAX_STEPS
) -> State:
    """Reweight and solve until the fit stops moving. Without `rescale` the scale stays as it is."""
    leaps, steps, damping, last_leap = _Extrapolation(), 0, 1.0, np.zeros_like(guess.coef)
    last_change = np.nan
    while True:
        steps += 1
        last_scale = guess.scale
        if rescale and guess.loss != EXACT:
            guess = replace(guess, scale=rescale(problem, guess.coef, guess.scale))
        rounding = problem.rounding_error(guess.coef)
        if guess.scale <= rounding and not isinstance(guess.loss, Square):
            guess = Guess(guess.coef, EXACT, rounding)

        solution = solve(problem.rows, guess)

        rows = np.sqrt(max(solution.weight, 1.0))
        change = float(np.linalg.norm(solution.root @ solution.step)) / rows
        if isinstance(guess.loss, Square):  # one step solves it, and a second mends the rounding error
            converged, leap = steps > 1, solution.step
        else:
            enough = max(problem.tolerance * guess.scale / rows, rounding / 8)
            rate = change / last_change  # while the steps shrink fast, the next is all that would remain
            remaining, last_change = change * (rate if rate < _FAST else 1), change or np.nan
            converged = remaining <= enough and abs(guess.scale - last_scale) <= 100 * enough
            smooth = not isinstance(guess.loss, Trimmed) and change < _NEAR * guess.scale
            leaping = (
                smooth and steps // _PATIENCE % 2 == 0
            )  # where leaps keep failing, plain steps get a turn
            leap = leaps.next(guess.coef, solution, change) if leaping else leaps.reset(solution)
            swings = steps > _PATIENCE and np.vdot(solution.root @ last_leap, solution.root @ leap).real < 0
            damping = max(damping / 2, _MOST_DAMPED) if swings and not leaping else damping
            leap = last_leap = leap if leaping else damping * leap
        guess = replace(guess, coef=guess.coef + leap)
        if converged or steps >= max_steps:
            return State(guess, solution, steps, converged)


def least_squares(problem: Problem) -> State:
    """Least squares, with whatever prior and leverage weights the rows carry."""
    return irls(problem, Guess(np.zeros(problem.sample.p, problem.sample.y.dtype), Square()))


class _Extrapolation:
    """Anderson acceleration: a secant form of Newton's method that needs no further sums from the rows.

    It measures steps by the change of fit, so it is as equivariant as the plain steps are. It is used only
    while they shrink, so it leads to the same root.
    """

    def __init__(self) -> None:
        self._history: list[tuple[Array, Array]] = []
        self._change = np.inf

    def reset(self, solution: Solution) -> Array:
        self._history.clear()
        return solution.step

    def next(self, coef: Array, solution: Solution, change: float) -> Array:
        step, grew = solution.step, change >= self._change
        self._change = change
        if grew:
            return self.reset(solution)
        earlier, self._history = self._history, [*self._history[1 - _MEMORY :], (coef, step)]
        if not earlier:
            return step
        moves, step_changes = np.array([coef, step])[:, None] - np.array(earlier).swapaxes(0, 1)
        metric = solution.root.T
        whitened = (step @ metric).view(float)
        mix = np.linalg.lstsq((step_changes @ metric).view(float).T, whitened, rcond=1e-6)[0]
        leap = np.asarray(step - mix @ (moves + step_changes))
        along = (leap @ metric).view(float)
        if along @ whitened <= 0 or along @ along > _LONGEST_LEAP**2 * (whitened @ whitened):
            return self.reset(solution)
        return leap
