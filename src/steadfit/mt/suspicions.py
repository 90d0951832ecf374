"""Signs that a station was laid out or timed otherwise than its files say."""

from collections.abc import Mapping, Sequence

import numpy as np

from steadfit.core.types import Array, Floats
from steadfit.mt.align import INPUTS, Stretch
from steadfit.mt.bands import PER_DECADE
from steadfit.mt.gather import LEAST_COHERENCE
from steadfit.mt.geometry import to_north_and_east
from steadfit.mt.trace import Trace
from steadfit.mt.transfer import TransferFunction

RESOLVED = 3.0  # standard errors in an element, for its period to count as evidence
FEWEST_PERIODS = 3
MOST = 0.7  # of the periods that count
NEAR = 60.0  # degrees from the phase that a reversed channel gives over a half-space
DOMINANT = 2.0  # the diagonal over the off-diagonal, as geometric means. No 2-D earth exceeds 1 by much.
STEEPEST = 1.5  # of log resistivity against log period. Layers give at most 1, and a coil's response adds 2.
FAINT = 10.0  # times weaker than the other horizontal field
FAINT_HZ = 0.02  # of the horizontal field
LARGEST_TIPPER = 1.5  # a coast can give a little over 1
HALF_SPACE_PHASES = {"xy": 45.0, "yx": -135.0}

LONGEST = 1 << 17  # samples that are correlated between the stations
SHORTEST = 256
CLIP = 5.0  # median absolute differences, which keeps spikes and bursts out of the correlation
SIGNIFICANT = 8.0  # times the correlation's median over all lags; chance reaches about 4.5
FALLEN = 0.75  # of the peak, at lag 0. A whole sample gives 0.64, and a coil's phase at least 0.9.
OPPOSED = 150.0  # degrees


def suspicions(tf: TransferFunction) -> list[str]:
    """A warning, with its evidence, for each likely fault. `tf` is not rotated."""
    found = _dead_input(tf) or _odd_tipper(tf)
    if tf.impedance is not None and tf.impedance_stderr is not None:
        estimate = tf.impedance, tf.impedance_stderr
        found = found or _swapped(*estimate) or _too_steep(tf.periods, *estimate)
        found = found or _mirrored(*estimate) or _reversed(*estimate)
    return found + _dead_hz(tf)


def against_remotes(stretches: Sequence[Stretch], names: Sequence[str | None]) -> list[str]:
    """The same, from the magnetic fields alone, so that it serves where no period could be estimated."""
    shared = [stretch for stretch in stretches if stretch.remotes and stretch.length >= SHORTEST]
    if not shared:
        return []
    longest = max(shared, key=lambda one: (len(one.remotes), min(one.length, LONGEST) / one.sample_rate))
    ours, found = _phases(longest, longest.local), []
    for name, remote in zip(names, longest.remotes, strict=True):
        label = "the remote" if name in (None, "", "remote") else f"the remote {name}"
        found += _against_remote(ours, _phases(longest, remote), longest.sample_rate, label)
    return found


def _are_most(hits: int | np.integer, periods: int | np.integer) -> bool:
    return bool(hits >= max(FEWEST_PERIODS, MOST * periods))


def _dead_input(tf: TransferFunction) -> list[str]:
    """The errors of a column go inversely as the amplitude of its input."""
    parts = [(tf.impedance, tf.impedance_stderr), (tf.tipper, tf.tipper_stderr)]
    shape = (len(tf.periods), -1, len(INPUTS))
    size, stderr = (
        np.concatenate([np.abs(one).reshape(shape) for one in each if one is not None], axis=1)
        for each in zip(*parts, strict=True)
    )
    unresolved = ~np.any(size > RESOLVED * stderr, axis=1)
    faint = np.any(stderr > FAINT * stderr[..., ::-1], axis=1)
    return [
        f"{name} may be dead: at {hits} of {len(tf.periods)} periods it is under 1/{FAINT:g} of {other} and "
        "explains nothing of any other channel. What is estimated from it means nothing"
        for name, other, hits in zip(INPUTS, INPUTS[::-1], np.sum(unresolved & faint, axis=0), strict=True)
        if _are_most(hits, len(tf.periods))
    ]


def _dead_hz(tf: TransferFunction) -> list[str]:
    """Over layers hz is incoherent too, but a working sensor still picks up noise."""
    if tf.tipper is None:
        return []
    coherence = tf.coherence["hz"]
    # The tipper is the coherent part of the ratio of hz to hx and hy.
    faint = np.linalg.norm(tf.tipper, axis=1) < FAINT_HZ * np.sqrt(coherence)
    hits = np.count_nonzero(faint & (coherence < LEAST_COHERENCE))
    if not _are_most(hits, np.count_nonzero(coherence)):
        return []
    return [
        f"hz may be dead: at {hits} of {len(tf.periods)} periods it is under {FAINT_HZ:.0%} of hx and hy, "
        f"with a squared coherence under {LEAST_COHERENCE:g}. The tipper of zero then means nothing"
    ]


def _odd_tipper(tf: TransferFunction) -> list[str]:
    if tf.tipper is None or tf.tipper_stderr is None:
        return []
    size = np.abs(tf.tipper)
    resolved = np.where(size > RESOLVED * tf.tipper_stderr, size, 0).max(axis=1)
    large = resolved[resolved > LARGEST_TIPPER]
    if not _are_most(len(large), np.count_nonzero(resolved)):
        return []
    return [
        f"hz may be swapped with hx or hy, or have another gain: the tipper is about {np.median(large):.2g} "
        f"at {len(large)} of {np.count_nonzero(resolved)} well-resolved periods, where an earth seldom gives "
        "over 1. Check the order of the channels, since a swap spoils the impedance too"
    ]


def _swapped(impedance: Array, stderr: Floats) -> list[str]:
    size = np.abs(impedance)
    counted = np.all(np.diagonal(size > RESOLVED * stderr, axis1=1, axis2=2), axis=1)
    along, across = np.sqrt(size[:, 0, 0] * size[:, 1, 1]), np.sqrt(size[:, 0, 1] * size[:, 1, 0])
    hits = np.count_nonzero(counted & (along > DOMINANT * across))
    resolved = np.count_nonzero(np.any(size > RESOLVED * stderr, axis=(1, 2)))
    if not _are_most(hits, resolved):
        return []
    return [
        f"ex and ey, or hx and hy, may be swapped: Zxx and Zyy are over {DOMINANT:g} times Zxy and Zyx at "
        f"{hits} of {resolved} well-resolved periods. Check the order of the channels and their azimuths"
    ]


def _mirrored(impedance: Array, stderr: Floats) -> list[str]:
    """A swap on an earth with a large diagonal. It changes the sign of det Z, which two reversals do not."""
    resolved = np.abs(impedance) > RESOLVED * stderr
    unit = impedance / np.exp(1j * np.radians(HALF_SPACE_PHASES["xy"]))
    xx, xy, yx, yy = unit.reshape(len(unit), -1).T
    mirrored = (np.abs(np.angle(xy * yx - xx * yy, deg=True)) < NEAR) & resolved[:, 0, 0] & resolved[:, 1, 1]
    positive, negative = (np.abs(np.angle([sign * xx, sign * yy], deg=True)) < NEAR for sign in (1, -1))
    hits = np.sum(mirrored & positive & negative[::-1], axis=1).max()
    periods = np.count_nonzero(resolved.any(axis=(1, 2)))
    if hits < max(FEWEST_PERIODS, periods / 2):
        return []
    return [
        "ex and ey, or hx and hy, may be swapped: Zxx and Zyy have the phases that are usual for Zxy and "
        f"Zyx, and the determinant has the wrong sign, at {hits} of {periods} well-resolved periods. "
        "Check the order of the channels and their azimuths before reversing any"
    ]


def _too_steep(periods: Floats, impedance: Array, stderr: Floats) -> list[str]:
    """A coil's response also turns the phases, which then say nothing of the signs."""
    modes = (slice(None), [0, 1], [1, 0])
    size = np.abs(impedance[modes])
    resolved = np.all(size > RESOLVED * stderr[modes], axis=1)
    periods, size = periods[resolved], size[resolved]
    spans = np.log(periods[PER_DECADE:] / periods[:-PER_DECADE])
    slopes = 1 + 2 * np.log(size[PER_DECADE:] / size[:-PER_DECADE]).min(axis=1) / spans
    steep = np.flatnonzero(slopes > STEEPEST)
    if len(steep) < FEWEST_PERIODS:
        return []
    return [
        f"the coils' response may still be in hx and hy: from {periods[steep[0]]:.3g} to "
        f"{periods[steep[-1] + PER_DECADE]:.3g} s both resistivities rise about as the period to the power "
        f"{np.median(slopes[steep]):.1f}, where layers give at most 1. Give the response with --calibration"
    ]


def _reversed(impedance: Array, stderr: Floats) -> list[str]:
    found = []
    for (mode, usual), (row, column) in zip(HALF_SPACE_PHASES.items(), [(0, 1), (1, 0)], strict=True):
        element = impedance[:, row, column]
        element = element[np.abs(element) > RESOLVED * stderr[:, row, column]]
        opposite = -np.exp(1j * np.radians(usual))
        away = np.angle(element / opposite, deg=True)
        hits = np.count_nonzero(np.abs(away) < NEAR)
        if _are_most(hits, len(element)):
            phase = np.angle(opposite * np.exp(1j * np.radians(np.median(away))), deg=True)
            found.append(
                f"e{mode[0]} or h{mode[1]} may be reversed: the phase of Z{mode} is about {phase:.0f} "
                f"degrees, where {usual:.0f} is usual, at {hits} of {len(element)} well-resolved periods. "
                f"If the field notes agree, use --flip e{mode[0]} or --flip h{mode[1]}"
            )
    return found


def _phases(stretch: Stretch, station: Mapping[str, Trace]) -> Array:
    """(2, frequencies) spectra of north and east with unit modulus, so that no line or band dominates."""
    length = min(stretch.length, LONGEST)
    first = (stretch.length - length) // 2
    padded = 2 << (length - 1).bit_length()
    frequencies = np.asarray(np.fft.rfftfreq(padded, 1 / stretch.sample_rate)[1:], dtype=np.float64)
    traces = [station[name] for name in INPUTS]
    spectra = np.empty((len(traces), len(frequencies)), dtype=complex)
    for spectrum, trace in zip(spectra, traces, strict=True):
        samples = trace.samples[first : first + length]
        steps = np.nan_to_num(np.diff(np.where(np.isfinite(samples), samples, np.nan)))
        limit = CLIP * np.median(np.abs(steps[steps != 0])) if steps.any() else 0
        spectrum[:] = np.fft.rfft(np.clip(steps, -limit, limit), padded)[1:]
        if trace.response is not None:
            response = trace.response(frequencies)
            known = np.isfinite(response) & (response != 0)
            spectrum[:] = np.divide(spectrum, response, out=np.zeros_like(spectrum), where=known)
        if delay := stretch.delay(trace):
            spectrum *= np.exp(-2j * np.pi * frequencies * delay)
    size = np.abs(to_north_and_east(spectra, traces))
    return np.asarray(np.divide(spectra, size, out=np.zeros_like(spectra), where=size > 0))


def _against_remote(ours: Array, theirs: Array, rate: float, remote: str) -> list[str]:
    """By the phase transform of Knapp and Carter (1976), whose envelope ignores a constant phase."""
    count = ours.shape[1]
    cross = np.zeros((2, 2, 2 * count), dtype=np.complex64)
    cross[:, :, 1 : count + 1] = ours.conj()[:, None] * theirs
    correlation = 2 * np.fft.ifft(cross)  # (local, remote, lag)
    envelope = np.sqrt(np.sum(np.abs(correlation) ** 2, axis=(0, 1)) / 2)
    lag = int(np.argmax(envelope))
    margin = SIGNIFICANT * np.median(envelope) / 2  # the envelope pools four correlations
    if envelope[lag] <= 2 * margin:
        return []
    found = []
    if envelope[0] < min(FALLEN * envelope[lag], envelope[lag] - margin):
        samples = lag - 2 * count if lag > count else lag
        found.append(
            f"the clock of {remote} seems {abs(samples) / rate:.4g} s "
            f"{'ahead of' if samples > 0 else 'behind'} the local one: their whitened magnetic fields "
            f"correlate at {envelope[lag]:.2f} with that shift, "
            f"and at {envelope[0]:.2f} without. Correct a station's start time"
        )
    peak = correlation[:, :, lag]
    along, across = np.abs(np.diag(peak)), np.abs(np.diag(peak[::-1]))
    if across.min() > DOMINANT * along.max():
        found.append(
            f"hx and hy may be swapped, here or at {remote}: each correlates with the other station's other "
            f"channel at {across.mean():.2f}, and with its like at {along.mean():.2f}. "
            "At the remote it does no harm"
        )
    elif along.min() > max(across.max(), margin):
        found += [
            f"{name} may be reversed, here or at {remote}: the two correlate at {value.real:.2f}. "
            f"If it is here, use --flip {name}; at the remote it does no harm"
            for name, value in zip(INPUTS, np.diag(peak), strict=True)
            if abs(np.angle(value, deg=True)) > OPPOSED
        ]
    return found
