"""The polarisation of the magnetic field (Fowler, Kotick and Elliott, 1967), which betrays a local source."""

from dataclasses import dataclass

import numpy as np

from steadfit.mt.spectral.spectra import MAGNETIC, Spectra
from steadfit.mt.spectral.windows import greatest_near
from steadfit.support.types import Array, Floats, Mask

QUIETEST = 0.2  # of the sections
POLARISED = 0.6  # a degree of polarisation: four times as much power along one direction as across it


@dataclass(frozen=True, eq=False)
class Polarised:
    """The louder sections of a band share one direction of H, which the quietest ones do not."""

    direction: float  # degrees east of north, from 0 to 180
    quietest: Mask


def stokes(fields: Array) -> Floats:
    """(sections, 3): Stokes's I, Q and U of hx and hy, the first two columns. They are zero in a gap."""
    x, y = fields[..., 0], fields[..., 1]
    xx, yy, xy = (np.einsum("ij,ij->i", a.conj(), b).real for a, b in ((x, x), (y, y), (x, y)))
    return np.asarray(np.nan_to_num(np.column_stack([xx + yy, xx - yy, 2 * xy])))


def direction(q: Floats, u: Floats) -> Floats:
    """Of the major axis, in degrees east of north, from 0 to 180."""
    return np.asarray(np.degrees(np.arctan2(u, q)) / 2 % 180)


def polarised(spectra: Spectra, allowed: Mask) -> Polarised | None:
    """Every section that is allowed has the same say, so that no burst decides."""
    power, q, u = spectra.each(lambda span: stokes(spectra.inputs[span])).T
    whole = spectra.whole[MAGNETIC] & allowed & (power > 0)
    if not whole.any():
        return None
    level = greatest_near(power, 1)
    low, middle = np.quantile(level[whole], [QUIETEST, 1 / 2])
    quietest, louder = whole & (level <= low), whole & (level >= middle)
    quiet, loud = (np.mean((q + 1j * u)[chosen] / power[chosen]) for chosen in (quietest, louder))
    if min(abs(loud), 2 * abs(loud - quiet)) < POLARISED:
        return None
    return Polarised(float(direction(loud.real, loud.imag)), quietest)
