"""The Z-files of G. Egbert's EMTF (.zss, .zrr, .zmm)."""

import re

import numpy as np

from steadfit.mt.results import account, common
from steadfit.mt.trace import OUTPUTS
from steadfit.mt.transfer import TransferFunction
from steadfit.mt.writers.common import UNKNOWN
from steadfit.mt.writers.zfile import UNKNOWN_STDERR
from steadfit.support.errors import InputError
from steadfit.support.types import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_CHANNEL = re.compile(rf"^\s*\d+\s+({_NUMBER})\s+{_NUMBER}\s.*?([HE][XYZ])\w*\s*$", re.M | re.I)
_PLACE = re.compile(r"^(.*)\n\s*coordinate\s+(\S+)\s+(\S+)\s+declination\s+(\S+)", re.M | re.I)
_HEADINGS = re.compile(r"Transfer Functions|Inverse Coherent Signal.*|Residual Covar.*", re.I)


def parse(text: str) -> TransferFunction:
    head, *blocks = re.split(r"(?mi)^\s*period\s*:", text)
    place, count = _PLACE.search(head), re.search(r"number of frequencies\s*(\d+)", head, re.I)
    channels = [(name.lower(), common.number(angle, name)) for angle, name in _CHANNEL.findall(head)]
    if not (place and count and blocks and channels[2:]):
        raise InputError("is not a Z-file: it lacks the coordinates, the channels or the periods")
    if len(blocks) != int(count[1]):
        raise InputError(f"has {len(blocks)} periods, but its head says {count[1]}")
    azimuths, outputs = dict(channels), [name for name, _ in channels[2:]]
    if len(azimuths) < len(channels) or list(azimuths)[:2] != ["hx", "hy"]:
        raise InputError("the channels must be Hx, Hy and then the outputs of one station, each once")
    periods = np.array([common.number("".join(block.split()[:1]), "a period") for block in blocks])
    values, signal, residual = map(
        np.array, zip(*(_matrices(one, len(outputs)) for one in blocks), strict=True)
    )
    values[np.einsum("nii->ni", residual).real > UNKNOWN_STDERR**2 / 10] = UNKNOWN
    held, turn = {}, azimuths["hx"]
    for quantity, names in OUTPUTS.items():
        if set(names) <= set(outputs):
            rows = [outputs.index(name) for name in names]
            cov = np.einsum("nik,njl->nijkl", residual[:, rows][:, :, rows], signal)
            measured = values[:, rows], cov.reshape(len(periods), 2 * len(rows), -1)
            dipoles = [azimuths.get("ex", 0), azimuths.get("ey", 90)]
            held[quantity] = common.in_axes(measured, [turn, azimuths["hy"]], dipoles, turn)
    return common.assembled(
        periods,
        held,
        station=re.sub(r"(?i)^\s*station\s*:", "", place[1]).strip(),
        latitude=common.optional(place[2], "the latitude"),
        longitude=common.optional(place[3], "the longitude"),
        rotation=turn
        + (common.optional(place[4], "the declination") or 0),  # azimuths are from magnetic north
        **account.described(_facts(head)),
    )


def _facts(head: str) -> dict[str, str]:
    ours = re.search(r"(?m)^\s*steadfit [^;]*; (?:remote reference ([^;]*)|single site);(.*)", head)
    if not ours:
        return {"Remote reference": common.UNNAMED_REMOTE} if "remote ref" in head.lower() else {}
    facts = account.facts_of_line(ours[2].strip().replace("prd", "period"))
    return facts | {"Remote reference": ours[1] or "none"}


def _matrices(block: str, outputs: int) -> tuple[Array, Array, Array]:
    """The responses, the inverse signal power, and the residual covariance."""
    place = f"period {block.split()[0]}"
    parts = [common.words(part) for part in _HEADINGS.split(block)[1:]]
    if [*map(len, parts)] != [4 * outputs, 6, outputs * (outputs + 1)]:
        raise InputError(f"{place}: numbers are missing, or there are too many for the channels")
    values, signal, residual = (
        np.array([common.number(word, place) for word in part]).view(complex) for part in parts
    )
    return values.reshape(outputs, 2), _hermitian(signal, 2), _hermitian(residual, outputs)


def _hermitian(triangle: Array, size: int) -> Array:
    lower = np.zeros((size, size), complex)
    lower[np.tril_indices(size)] = triangle
    return np.asarray(np.tril(lower, -1) + np.tril(lower, -1).conj().T + np.diag(lower.diagonal().real))
