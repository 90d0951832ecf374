"""Which sections and which remotes are fit to enter a regression."""

from dataclasses import replace

import numpy as np

from steadfit.core.errors import InputError
from steadfit.core.types import Array, Floats, Mask
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import FEWEST_SECTIONS
from steadfit.mt.cascade import Spectra

COHERENCE_SECTIONS = 6  # neighbours that share one coherence; a single section would fit exactly
LOUDER = 8.0  # times the power of the quietest remote, each against its own median
LINE_POWER = 2.0  # times that of a band's quieter bins
USUAL_BINS = 2
QUARTILES = (0.25, 0.75)
ROWS_PER_VALUE = 2  # overlapping sections and bins give about this many rows for an independent one
LEAST_STRENGTH = 3.0  # a first-stage F statistic; an unrelated remote has less than 1


def whole(values: Array) -> Mask:
    """The sections without a gap."""
    return np.asarray(np.isfinite(values).reshape(len(values), -1).all(axis=1))


def usable_sections(spectra: Spectra, channel: str) -> Mask:
    """The sections in which no channel of the regression has a gap. There are enough of them."""
    found = {channel: whole(spectra.outputs[channel]), "hx or hy": whole(spectra.inputs)}
    if spectra.references is not None:
        found["the remote's hx or hy"] = whole(spectra.references)
    usable = np.asarray(np.logical_and.reduce(list(found.values())))
    if usable.sum() >= FEWEST_SECTIONS:
        return usable
    if unknown := sorted(spectra.uncalibrated - (spectra.outputs.keys() - {channel})):
        raise InputError(f"the instrument's response is not known at this period for {', '.join(unknown)}")
    worst = min(found, key=lambda label: found[label].sum())
    raise InputError(
        f"{worst} is missing or constant in {np.sum(~found[worst]):,} of the {len(usable):,} sections, "
        f"and {FEWEST_SECTIONS} whole ones are needed"
    )


def coherent_sections(spectra: Spectra, channel: str, usable: Mask, least: float) -> Mask:
    """The usable sections about which the channel's squared coherence with hx and hy is at least `least`."""
    rows = np.concatenate([spectra.inputs[..., : len(INPUTS)], spectra.outputs[channel][..., None]], -1)[
        usable
    ]
    runs = max(1, len(rows) // COHERENCE_SECTIONS)
    run = np.arange(len(rows)) * runs // len(rows)
    cross = np.add.reduceat(rows.conj().swapaxes(1, 2) @ rows, np.searchsorted(run, np.arange(runs)))
    explained = cross[:, -1:, :-1] @ np.linalg.pinv(cross[:, :-1, :-1], hermitian=True) @ cross[:, :-1, -1:]
    chosen = usable.copy()
    chosen[usable] = (explained.real.ravel() >= least * cross[:, -1, -1].real)[run]
    if chosen.sum() < FEWEST_SECTIONS:
        raise InputError(
            f"only {chosen.sum()} of the {usable.sum():,} sections of {channel} have a coherence of "
            f"{least:g}, and {FEWEST_SECTIONS} are needed"
        )
    return chosen


def without_loud_bins(spectra: Spectra) -> Spectra:
    """Of a band that was cut finer to avoid lines, the bins into which none has wandered."""
    if spectra.inputs.shape[1] <= USUAL_BINS:
        return spectra
    low, high = QUARTILES
    loudness = np.zeros(spectra.inputs.shape[1])
    for values in (*np.moveaxis(spectra.inputs[..., : len(INPUTS)], -1, 0), *spectra.outputs.values()):
        if (known := whole(values)).any():
            power = np.quantile(np.abs(values[known]) ** 2, high, axis=0)
            loudness = np.maximum(loudness, power / (np.quantile(power, low) or 1.0))
    quiet = loudness <= max(LINE_POWER, np.sort(loudness)[USUAL_BINS - 1])
    return replace(
        spectra,
        inputs=spectra.inputs[:, quiet],
        outputs={name: values[:, quiet] for name, values in spectra.outputs.items()},
        references=None if spectra.references is None else spectra.references[:, quiet],
    )


def with_sound_remotes(spectra: Spectra) -> Spectra:
    """Of several remotes, let the others stand in where one has a gap or a disturbance of its own.

    Its columns are zero there, which leaves them valid as instruments. A remote that is unrelated to the
    local field is left out, since it would only pull the estimate towards the single-site one.
    """
    width = spectra.inputs.shape[-1]
    if spectra.references is None or spectra.references.shape[-1] == width:
        return spectra
    local = whole(spectra.inputs)
    remotes = np.split(spectra.references, spectra.references.shape[-1] // width, axis=-1)
    present = [one for one in remotes if np.sum(whole(one) & local) >= FEWEST_SECTIONS] or remotes[:1]
    remotes = [one for one in present if _is_related(spectra.inputs, one)] or present
    if len(remotes) == 1:
        return replace(spectra, references=remotes[0])
    powers = np.array([_power(one) for one in remotes])
    powers /= np.nanmedian(powers, axis=1, keepdims=True)
    sound = powers <= LOUDER * np.fmin.reduce(powers, axis=0)
    parts = [np.where(use[:, None, None], one, 0) for use, one in zip(sound, remotes, strict=True)]
    references = np.concatenate(parts, axis=-1)
    references[~sound.any(axis=0)] = np.nan
    return replace(spectra, references=references)


def check_strength(x: Array, z: Array, weights: Floats) -> None:
    """Refuse instruments that barely predict hx and hy: the estimate and its errors then mean nothing."""
    shared, needed = _shared(x, z, weights)
    if shared < needed:
        raise InputError(
            f"the remote is nearly unrelated to the local hx and hy: their squared coherence in the worst "
            f"direction is {shared:.2g}, and {needed:.2g} is needed. A sensor may be dead, or a clock wrong"
        )


def _power(magnetic: Array) -> Floats:
    return np.asarray(np.sum(np.abs(magnetic[..., : len(INPUTS)]) ** 2, axis=(1, 2)))


def _is_related(local: Array, remote: Array) -> bool:
    """Every section has the same say, so that no burst at either station decides."""
    both = whole(local) & whole(remote)
    x, z = (one[both] / np.sqrt(_power(one[both]))[:, None, None] for one in (local, remote))
    x, z = (one.reshape(-1, local.shape[-1]) for one in (x, z))
    shared, needed = _shared(x, z, np.ones(len(x)))
    return shared >= needed


def _shared(x: Array, z: Array, weights: Floats) -> tuple[float, float]:
    """The least squared canonical correlation of the value columns, and the least that will do."""
    count = len(INPUTS)
    values = np.hstack([x[:, :count], z[:, np.arange(z.shape[1]) % x.shape[1] < count]])
    cross = (values.conj().T * weights) @ values
    sizes = np.sqrt(np.maximum(cross.diagonal().real, np.finfo(float).tiny))
    cross /= np.outer(sizes, sizes)
    explained = cross[:count, count:] @ np.linalg.pinv(cross[count:, count:]) @ cross[count:, :count]
    shared = np.linalg.eigvals(np.linalg.pinv(cross[:count, :count]) @ explained).real.min()
    odds = LEAST_STRENGTH * (len(cross) - 2 * count + 1) * ROWS_PER_VALUE / max(weights.sum(), 1.0)
    return max(0.0, float(shared)), float(odds / (1 + odds))
