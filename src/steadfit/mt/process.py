"""From recordings to a transfer function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from steadfit.core.checks import check_seed_and_threads
from steadfit.core.errors import InputError, warn
from steadfit.kernels.threads import using_threads
from steadfit.mt import bands, prewhiten
from steadfit.mt.align import INPUTS, Stretch, align
from steadfit.mt.bands import FEWEST_SECTIONS, Band, candidate_bands
from steadfit.mt.cascade import cascade
from steadfit.mt.estimate import Estimate, estimate_bands
from steadfit.mt.recording import Recording
from steadfit.mt.series import Recorded, decimated_length
from steadfit.mt.settings import Settings
from steadfit.mt.transfer import SkippedPeriod, TransferFunction
from steadfit.mt.units import field_unit
from steadfit.regression.fitting import resolve_method
from steadfit.regression.method import Method

OUTPUTS = {"impedance": ("ex", "ey"), "tipper": ("hz",)}

_Outcomes = dict[float, Estimate | SkippedPeriod]  # by period


def process(
    local: Recording,
    remote: Recording | Sequence[Recording] | None = None,
    method: str | Method = "bi",
    *,
    despike: bool = True,
    min_coherence: float | None = None,
    mains: str | float | None = "auto",
    time_bandwidth: float = bands.TIME_BANDWIDTH,
    prewhitening: int = prewhiten.ORDER,
    inspect: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> TransferFunction:
    """Estimate the impedance and the tipper, at every period that the record allows.

    remote: a station whose hx and hy are the reference. Without one, noise in the local hx and hy biases
        the result towards zero. A list of stations gives two-stage regression on them all.
    method: as for `steadfit.fit`.
    despike: interpolate over isolated spikes first. With `method="ols"`, False gives plain least squares.
    min_coherence: leave out the sections in which an electric channel's squared coherence with hx and hy is lower.
    mains: "auto" keeps every narrow line that it finds out of the bands. 50 or 60 adds the harmonics of that
        many Hz, found or not. None leaves all lines in.
    time_bandwidth: of the Slepian taper, from 1 to 4.
    prewhitening: the order of the autoregressive filter that follows a first difference.
    inspect: keep the weights and the q-q data, for a report.
    progress: called with the periods done and their total, in the caller's thread.
    """
    method = resolve_method(method)
    check_seed_and_threads(seed, threads)
    settings = Settings(
        method=method,
        despike=despike,
        min_coherence=min_coherence,
        mains=mains,
        time_bandwidth=time_bandwidth,
        prewhitening=prewhitening,
        inspect=inspect,
        seed=seed,
    )
    remotes = [] if remote is None else list(remote) if isinstance(remote, Sequence) else [remote]
    stretches = align(local, remotes)
    quantities, notes = _quantities(local)
    notes += _unit_notes(local)
    outputs = tuple(name for channels in quantities.values() for name in channels)
    plan = _plan(stretches, settings)
    origin = stretches[0].local["hx"].span[0]
    outcomes: dict[str, _Outcomes] = {quantity: {} for quantity in quantities}
    report = progress or (lambda done, total: None)
    report(done := 0, len(plan))
    with using_threads(threads):
        for rate in sorted({band.sample_rate for band in plan}, reverse=True):
            records = [Recorded(one, outputs, despike) for one in stretches if one.sample_rate == rate]
            levels = cascade(records, [band for band in plan if band.sample_rate == rate], settings, origin)
            for period, results in estimate_bands(levels, quantities, method, seed):
                for quantity, result in results.items():
                    outcomes[quantity][period] = result
                report(done := done + 1, len(plan))

    fields = _gather(outcomes, notes)
    for note in notes:
        warn(note)
    ends = [stretch.end for stretch in stretches if stretch.end]
    return TransferFunction(
        **fields,
        notes=tuple(notes),
        station=local.station,
        remote=", ".join(one.station or "remote" for one in remotes) or None,
        latitude=local.latitude,
        longitude=local.longitude,
        elevation=local.elevation,
        start=stretches[0].start,
        end=max(ends, default=None),
        settings=settings.recorded(),
    )


def _quantities(local: Recording) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """What can be estimated, with its output channels, and notes on the rest."""
    found = {quantity: names for quantity, names in OUTPUTS.items() if all(name in local for name in names)}
    if not found:
        raise InputError(
            f"the local station has only {', '.join(local.channels)}: "
            "an impedance needs ex and ey as well as hx and hy, and a tipper needs hz"
        )
    lacking = [name for name in OUTPUTS["impedance"] if name not in local]
    return found, [f"there is no impedance, because {lacking[0]} is missing"] if len(lacking) == 1 else []


def _unit_notes(local: Recording) -> list[str]:
    foreign = {t.channel: t.units for t in local.traces if t.units not in (None, field_unit(t.channel))}
    return [
        f"{name} is in {units}, not {field_unit(name)}: what is estimated from it is not calibrated"
        for name, units in foreign.items()
    ]


def _plan(stretches: Sequence[Stretch], settings: Settings) -> list[Band]:
    """A band for each period that has enough sections, from the sample rate that was kept up longest."""
    lengths: dict[float, list[int]] = {}
    for stretch in stretches:
        lengths.setdefault(stretch.sample_rate, []).append(stretch.length)
    chosen: dict[float, Band] = {}
    for rate in sorted(lengths, key=lambda rate: sum(lengths[rate]) / rate):
        for band in candidate_bands(rate, lengths[rate], settings.time_bandwidth, settings.prewhitening):
            count = sum(band.sections(decimated_length(length, band.level)) for length in lengths[rate])
            if count >= FEWEST_SECTIONS:
                chosen[band.period] = band
    if not chosen:
        longest = max(stretch.length for stretch in stretches)
        raise InputError(
            f"the record is too short: its longest run of simultaneous samples has {longest:,}, "
            f"and the shortest period needs about {bands.FEWEST_SAMPLES}"
        )
    return [chosen[period] for period in sorted(chosen)]


def _gather(outcomes: dict[str, _Outcomes], notes: list[str]) -> dict[str, Any]:
    """The estimates as fields of a `TransferFunction`. What is missing from them is added to `notes`."""
    good = {
        quantity: {period: one for period, one in results.items() if isinstance(one, Estimate)}
        for quantity, results in outcomes.items()
    }
    failed = {
        quantity: [one for _, one in sorted(results.items()) if isinstance(one, SkippedPeriod)]
        for quantity, results in outcomes.items()
    }
    leader = next((quantity for quantity in good if good[quantity]), None)
    if leader is None:
        first = next(iter(failed.values()))[0]
        raise InputError(f"no period can be estimated. At {first.period:.4g} s, {first.cause}")

    periods = sorted(good[leader])
    fields: dict[str, Any] = {"coherence": {}, "kept": {}}
    for quantity, estimates in good.items():
        holes = [one for one in failed[quantity] if one.period in periods]
        if len(holes) == len(periods):
            notes.append(f"there is no {quantity}: at {holes[0].period:.4g} s, {holes[0].cause}")
            continue
        if holes:
            places = ", ".join(f"{one.period:.4g}" for one in holes)
            notes.append(f"the {quantity} is NaN at {places} s. At {holes[0].period:.4g} s, {holes[0].cause}")
        names = OUTPUTS[quantity]
        column = [estimates.get(period) or Estimate.missing(len(names)) for period in periods]
        values = np.array([one.coef for one in column])
        fields[quantity] = values if len(names) == len(INPUTS) else values[:, 0]
        fields[f"{quantity}_cov"] = np.array([one.cov for one in column])
        fields["coherence"].update(zip(names, np.array([one.coherence for one in column]).T, strict=True))
        fields["kept"].update(zip(names, np.array([one.kept for one in column]).T, strict=True))
        if restless := [f"{p:.4g}" for p, one in zip(periods, column, strict=True) if not one.converged]:
            notes.append(f"the {quantity} did not converge at {', '.join(restless)} s")
    return {**fields, "periods": np.array(periods), "skipped": tuple(failed[leader])}
