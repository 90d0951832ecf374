"""One band's Fourier coefficients, read a piece at a time wherever they are kept."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from steadfit.kernels.threads import map_in_order
from steadfit.mt.spectral.bands import DECIMATION, Band
from steadfit.mt.spectral.store import Derived, Stored
from steadfit.support.types import Array, Floats, Mask

R = TypeVar("R")

PIECE = 2**14  # sections; fixed, so that a result depends neither on the threads nor on the memory
MAGNETIC, REMOTE = "hx or hy", "the remote's hx or hy"

_SAMPLE_RUNS = 32
_COMPLEX_BYTES = 16


@dataclass(frozen=True, eq=False)
class Spectra:
    """By section and bin, in order of time. They are NaN where data are missing."""

    band: Band
    runs: Sequence[tuple[float, int]]  # the middle of each one's first section, in seconds, and its sections
    inputs: Stored  # (sections, bins, 4): hx, hy and their slopes
    outputs: Mapping[str, Stored]  # by channel, (sections, bins)
    references: Stored | None  # (sections, bins, 4 * remotes): as inputs, for each remote in turn
    overlap: float  # as in `Kernels`
    spread: float  # as in `Kernels`
    uncalibrated: frozenset[str]  # the channels whose instrument's response is not known in this band
    turned: bool  # ex and ey were turned to north and east, so that a gap in one is a gap in both
    _whole: dict[str, Mask] = field(default_factory=dict, init=False)
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.inputs.shape[0]

    @property
    def step(self) -> float:
        """Seconds from one section to the next."""
        return float(self.band.hop * DECIMATION**self.band.level / self.band.sample_rate)

    @property
    def times(self) -> Floats:
        """Of the sections' middles, in seconds from the origin."""
        return np.concatenate([first + self.step * np.arange(count) for first, count in self.runs])

    @property
    def in_memory(self) -> bool:
        return isinstance(self.inputs, np.ndarray)

    @property
    def size(self) -> int:
        """In bytes."""
        return _COMPLEX_BYTES * sum(math.prod(values.shape) for values in self._labelled().values())

    @property
    def whole(self) -> dict[str, Mask]:
        """The sections without a gap: by output channel, and for `MAGNETIC` and any `REMOTE`."""
        for label, values in self._labelled().items():
            if label not in self._whole:
                self._whole[label] = self.each(partial(_finite_in, values))
        return self._whole

    def once(self, key: Hashable, function: Callable[[], R]) -> R:
        """The function's result, which the band's blocks or channels share."""
        if key not in self._shared:
            self._shared[key] = function()
        found: R = self._shared[key]
        return found

    def each(self, function: Callable[[slice], Array]) -> Array:
        """A value for each section, from a function of a piece's span."""
        return np.concatenate(map_in_order(function, self.spans()))

    def spans(self, multiple: int = 1) -> list[slice]:
        step = max(PIECE // multiple, 1) * multiple
        return [slice(first, min(first + step, len(self))) for first in range(0, len(self), step)]

    def sample(self, values: Stored) -> Array:
        """All the sections, or of a long record as many as a piece has, from all over it."""
        if len(self) <= PIECE:
            return values[:]
        length = PIECE // _SAMPLE_RUNS
        firsts = np.linspace(0, len(self) - length, _SAMPLE_RUNS).astype(int).tolist()
        return np.concatenate([values[first : first + length] for first in firsts])

    def derived(self, read: Callable[[slice], Array]) -> Stored:
        """Coefficients that are a function of these, in memory only if these are."""
        return (
            read(slice(None)) if self.in_memory else Derived((len(self), *read(slice(0, 1)).shape[1:]), read)
        )

    def changed(self, function: Callable[[Stored], Stored]) -> Self:
        return replace(
            self,
            inputs=function(self.inputs),
            outputs={name: function(values) for name, values in self.outputs.items()},
            references=None if self.references is None else function(self.references),
        )

    def _labelled(self) -> dict[str, Stored]:
        remote = {} if self.references is None else {REMOTE: self.references}
        return {**self.outputs, MAGNETIC: self.inputs, **remote}


def finite(values: Array) -> Mask:
    """The sections without a gap. A NaN anywhere in a section makes its sum NaN."""
    parts = np.ascontiguousarray(values).view(float).reshape(len(values), -1)
    return np.asarray(np.isfinite(parts @ np.ones(parts.shape[1])))


def _finite_in(values: Stored, span: slice) -> Mask:
    return finite(values[span])
