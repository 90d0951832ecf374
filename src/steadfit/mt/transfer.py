"""The result of magnetotelluric processing."""

import os
from dataclasses import dataclass

from steadfit.mt import writers
from steadfit.mt.sounding import Sounding


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TransferFunction(Sounding):
    """Impedance and tipper by period, with x north and y east unless rotated, z down and time as exp(+iwt).

    A covariance is E[d d^H] for the complex error d. A `stderr` is the root of its diagonal: the real and
    imaginary parts each have half of that variance, and the 95% circle has radius `1.73 * stderr`.
    """

    def write(self, path: str | os.PathLike[str], *, reliable_only: bool = False) -> None:
        """Write a file in the format that the path's extension names.

        Rows that are not `reliable` are marked, or with `reliable_only` left out.
        """
        writers.write(self, path, reliable_only=reliable_only)
