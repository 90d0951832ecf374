"""One step on the way from a field to its samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from steadfit.support.types import Array, Floats

METRES_PER_KM = 1e3

Kind = Literal["gain", "dipole", "table", "poles and zeros", "delay"]

_GIVEN = "the unit that was given"


@dataclass(frozen=True)
class Stage:
    """Its output is its input times `factor` and `response`, with time as exp(+iwt).

    The samples are divided by the factor when they are read, and their Fourier coefficients by the response.
    A stage without units leaves the unit as it is.
    """

    kind: Kind
    name: str  # for the user; no two stages of a chain share one
    units_in: str | None = None  # on the field's side
    units_out: str | None = None
    factor: float = 1.0
    response: Callable[[Floats], Array] | None = None  # of frequencies in Hz; hashable, and fit to pickle
    number: int | None = None  # its place from 1, where a file numbers its stages
    is_default: bool = False  # it gives way to the units, the dipole or the coil that the user states

    @classmethod
    def gain(
        cls, name: str, factor: float, units_in: str | None = None, units_out: str | None = None
    ) -> "Stage":
        return cls("gain", f"{name}, {factor:.7g}", units_in, units_out, factor)

    @classmethod
    def dipole(cls, metres: float) -> "Stage":
        return cls("dipole", f"{metres:g} m", "mV/km", "mV", metres / METRES_PER_KM)

    @classmethod
    def unit(cls, given: str, before: str | None) -> "Stage":
        """The word of a file's header or of the user that the samples are in the given unit."""
        return cls("gain", _GIVEN, given, before or given)

    @property
    def is_label(self) -> bool:
        """Whether it only names the samples' unit, and changes nothing."""
        return self.name == _GIVEN and self.units_in == self.units_out

    def __str__(self) -> str:
        units = f", {self.units_in} to {self.units_out}" if self.units_in != self.units_out else ""
        return f"{self.kind} ({self.name}{units})"


@dataclass(frozen=True)
class Delay:
    """The samples show the field as it was so many seconds before their times."""

    seconds: float

    def __call__(self, frequencies: Floats) -> Array:
        return np.asarray(np.exp(-2j * np.pi * self.seconds * np.asarray(frequencies)))
