"""Apparent resistivities that no ground has."""

import numpy as np

from steadfit.mt.checks.evidence import FEWEST_PERIODS, RESOLVED, are_most, largest_shortfall, size_and_error
from steadfit.mt.sounding import RESISTIVITY_FACTOR, Sounding, period_span
from steadfit.mt.trace import ELECTRIC
from steadfit.support.findings import Finding

ROCKS = (0.01, 1e5)  # ohm-m, from graphite and massive sulphides to dry shield (Palacky, 1988)
DISTORTION = 10.0  # the factor by which a few periods may lie beyond that


def beyond_rocks(tf: Sounding) -> list[Finding]:
    """Each row is judged by its norm, since one mode alone can be near zero."""
    if tf.impedance is None:
        return []
    findings = []
    for name in ELECTRIC:
        size, error = size_and_error(tf, name)
        resolved, resistivity = size > RESOLVED * error, RESISTIVITY_FACTOR * tf.periods * size**2
        excess = np.maximum(
            resistivity / ROCKS[1],
            ROCKS[0] / np.where(resolved, resistivity, np.inf) / largest_shortfall(tf, name) ** 2,
        )
        beyond = resolved & (excess > 1)
        if are_most(beyond.sum(), resolved.sum()) or np.sum(beyond & (excess > DISTORTION)) >= FEWEST_PERIODS:
            text = (
                f"the resistivity from {name} is about {np.median(resistivity[beyond]):.2g} ohm-m at "
                f"{period_span(tf.periods[beyond].tolist())}, where rocks have {ROCKS[0]:g} to "
                f"{ROCKS[1]:,.0f}. A unit, a gain, a dipole's length or a coil's response may be wrong or "
                "missing: `steadfit mt info` shows those that the files state, and --units, --gain, --dipole "
                "and --calibration correct them"
            )
            findings.append(Finding("beyond-rocks", text, [name], tf.periods[beyond]))
    return findings
