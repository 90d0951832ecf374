"""What the formats share: the account of the processing, names, and directions."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from steadfit import __version__
from steadfit.mt.sounding import Sounding
from steadfit.mt.trace import INPUTS
from steadfit.support.types import Array, Floats

PROGRAM = f"steadfit {__version__}"
PROGRAM_DATE = date(2026, 12, 24)  # of that version
COMPLEX_VARIANCES = "of the complex value; its real and imaginary parts have half each"
UNKNOWN = complex(np.nan, np.nan)


class Element(NamedTuple):
    """One element of the impedance or the tipper, by period. What is not known is NaN."""

    output: str
    input: str
    values: Array
    stderr: Floats

    @property
    def name(self) -> str:
        """Such as "Zxy" or "Tx"."""
        return f"T{self.input[1]}" if self.output == "hz" else f"Z{self.output[1]}{self.input[1]}"


def elements(tf: Sounding) -> Iterator[Element]:
    """Zxx, Zxy, Zyx, Zyy, Tx and Ty, as far as `tf` has them."""
    for output, (values, stderr) in tf._rows.items():
        known = np.where(np.isfinite(values), values, UNKNOWN)
        errors = np.full(known.shape, np.nan) if stderr is None else stderr
        for index, source in enumerate(INPUTS):
            yield Element(output, source, known[:, index], errors[:, index])


def facts(tf: Sounding, variances: str = COMPLEX_VARIANCES) -> list[tuple[str, object]]:
    """How the result was made and is to be read, for a format's free text."""
    times = {"First sample": tf.start, "End of samples": tf.end}
    turned = f"x {tf.rotation:g} degrees east of north, y 90 degrees further, z down"
    return [
        ("Program", PROGRAM),
        ("Remote reference", tf.remote or "none"),
        *((key, moment.isoformat()) for key, moment in times.items() if moment),
        ("Impedance units", "NOT CALIBRATED" if "not_calibrated" in tf.settings else "(mV/km)/nT"),
        ("Axes", turned if tf.rotation else "x north, y east, z down"),
        ("Time dependence", "exp(+iwt)"),
        ("Variances", variances),
        *((f"Setting {key}", value) for key, value in tf.settings.items()),
        *((f"Unreliable {name}", periods) for name, periods in unreliable(tf).items()),
        *((f"Warning {number}", note) for number, note in enumerate(tf._remarks, 1)),
    ]


def unreliable(tf: Sounding) -> dict[str, str]:
    """For each channel that has some, the periods at which its row is given but is not reliable."""
    marked = {
        name: tf.periods[np.isfinite(tf._rows[name][0]).all(axis=1) & ~mask]
        for name, mask in tf.reliable.items()
    }
    return {
        name: " ".join([*(f"{one:.4g}" for one in periods), "s"])
        for name, periods in marked.items()
        if len(periods)
    }


def settings_line(tf: Sounding) -> str:
    return "; ".join(f"{key}: {value}" for key, value in tf.settings.items())


def sample_rate(tf: Sounding) -> float:
    """In Hz, or 0 if the settings do not give one."""
    rate = tf.settings.get("sample_rate")
    return float(rate) if isinstance(rate, int | float) else 0.0


def azimuth(tf: Sounding, channel: str) -> float:
    """The direction of a channel's axis, in degrees east of north."""
    return {"x": tf.rotation % 360, "y": (tf.rotation + 90) % 360, "z": 0.0}[channel[-1].lower()]


def signed(degrees: float) -> float:
    """From -180 to 180."""
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180


def identifier(station: str) -> str:
    """Letters, digits, "_" and "-": other programs refuse more."""
    return re.sub(r"[^\w-]", "_", in_ascii(station))


def in_ascii(text: str) -> str:
    """Letters without their accents, and an escape for any other character that is not printable ASCII."""
    letters = "".join(one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    return re.sub(r"[^ -~]", lambda match: " " if match[0].isspace() else f"u{ord(match[0]):04x}", letters)
