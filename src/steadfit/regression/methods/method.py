"""What a method is: frozen settings, and an algorithm that turns a problem into an outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from steadfit.core.covariances.classical import Errors
from steadfit.core.covariances.jackknife import jackknife
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.regression.inputs.checks import Inputs

ErrorRule = Callable[[Problem, State], Errors]


@dataclass(frozen=True)
class Outcome:
    """Where a method ended. The problem's rows carry its leverage weights, if it has any."""

    problem: Problem
    state: State
    errors: ErrorRule = jackknife  # its own; see `ErrorChoice.of` for instruments and groups
    scale: float | None = None  # if not the one that standardised the residuals
    widening: float = 1.0  # of the jackknife's errors, if fixed weights leave a source of error out
    earlier_steps: int = 0
    # If they have an entry a row, their `_for_input(inputs)` puts those in the user's order.
    details: Any = None
    notes: tuple[str, ...] = ()
    classical: ErrorRule | None = None  # its own errors for equal variances, if it has any
    alternatives: tuple["Alternative", ...] = ()


@dataclass(frozen=True)
class Alternative:
    """Another fit that the data support."""

    description: str  # it completes "The other fit ..."
    outcome: Outcome
    settings: "Method | None" = None  # if it is not a fit by the same method


class Method(ABC):
    """The settings of an estimator."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The word that selects it."""

    @property
    @abstractmethod
    def _title(self) -> str:
        """What the summary calls it."""

    @property
    def _misses_exact_fits(self) -> bool:
        """Whether it is robust, yet starts from least squares."""
        return False

    @property
    def _rejects_sound_rows(self) -> bool:
        """Whether it rejects a fifth or more of a clean table by design."""
        return False

    def _for_input(self, inputs: Inputs) -> Self:
        """The settings, with any rows that they name counted as the problem counts them."""
        return self

    @abstractmethod
    def _run(self, problem: Problem) -> Outcome: ...
