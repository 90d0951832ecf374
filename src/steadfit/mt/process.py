"""From recordings to a transfer function."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from steadfit.core.checks import check_seed_and_threads
from steadfit.core.errors import InputError, warn
from steadfit.kernels.threads import using_threads
from steadfit.mt import bands, prewhiten
from steadfit.mt.align import Stretch
from steadfit.mt.bands import FEWEST_SECTIONS, Band, candidate_bands
from steadfit.mt.breakdowns import breakdowns
from steadfit.mt.cascade import cascade
from steadfit.mt.dropouts import without_dropouts
from steadfit.mt.estimate import estimate_bands
from steadfit.mt.gather import OUTPUTS, gather
from steadfit.mt.inspection import TIME_BINS
from steadfit.mt.recording import Recording
from steadfit.mt.relay import align_in_turns
from steadfit.mt.response import Response
from steadfit.mt.series import BRIDGED, Recorded, decimated_length
from steadfit.mt.settings import Settings
from steadfit.mt.store import checked_budget
from steadfit.mt.suspicions import against_remotes, suspicions
from steadfit.mt.transfer import SkippedPeriod, TransferFunction
from steadfit.mt.units import field_unit
from steadfit.regression.fitting import resolve_method
from steadfit.regression.method import Method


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
    memory: float | str = "1GB",
    progress: Callable[[int, int], None] | None = None,
) -> TransferFunction:
    """Estimate the impedance and the tipper, at every period that the record allows.

    remote: a station whose hx and hy are the reference. Without one, noise in the local hx and hy biases
        the result towards zero. A list of stations gives two-stage regression on those
        that were recording.
    method: as for `steadfit.fit`.
    despike: interpolate over isolated spikes first. With `method="ols"`, False gives plain least squares.
    min_coherence: leave out sections where an electric channel's squared coherence with hx and hy is lower.
    mains: "auto" keeps every narrow line that it finds out of the bands. 50 or 60 adds the harmonics of that
        many Hz, found or not. None leaves all lines in.
    time_bandwidth: of the Slepian taper, from 1 to 4.
    prewhitening: the order of the autoregressive filter that follows a first difference.
    inspect: keep the weights and the q-q data, for a report.
    memory: the budget for coefficients and decimated samples, beyond which they go to a temporary file.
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
        seed=seed,
        memory=checked_budget(memory),
    )
    remotes = [] if remote is None else list(remote) if isinstance(remote, Sequence) else [remote]
    stretches = align_in_turns(local, remotes)
    outputs = _outputs(local)
    records, dropouts = without_dropouts([Recorded(one, outputs, despike) for one in stretches])
    origin = stretches[0].local["hx"].span[0]
    duration = float(max(one.local["hx"].span[1] for one in stretches) - origin)
    settings = replace(settings, edges=np.linspace(0, duration, TIME_BINS + 1) if inspect else None)
    with using_threads(threads):
        outcomes = _respond(records, settings, progress or (lambda done, total: None))
    faults = [*dropouts, *_clipping_notes(records)]
    attended = [one if all(one.remotes) else replace(one, remotes=()) for one in stretches]
    mismatches = against_remotes(attended, [one.station for one in remotes])
    try:
        fields, holes = gather(outcomes, settings.edges)
    except InputError as error:
        raise InputError("; ".join([str(error), *faults, *mismatches])) from None
    ends = [stretch.end for stretch in stretches if stretch.end]
    tf = TransferFunction(
        **fields,
        station=local.station,
        remote=", ".join(one.station or "remote" for one in remotes) or None,
        latitude=local.latitude,
        longitude=local.longitude,
        elevation=local.elevation,
        start=stretches[0].start,
        end=max(ends, default=None),
        settings={**settings.recorded(), "sample_rate": max(one.sample_rate for one in stretches)},
    )
    notes = (*_unit_notes(local), *faults, *holes, *suspicions(tf), *mismatches, *breakdowns(tf, outcomes))
    for note in notes:
        warn(note)
    return replace(tf, notes=notes)


def _respond(
    records: Sequence[Recorded], settings: Settings, report: Callable[[int, int], None]
) -> dict[str, dict[float, Response | SkippedPeriod]]:
    """Each channel's outcomes by period. A sample rate serves what those kept up longer could not."""
    plan = _plan([one.stretch for one in records], settings)
    origin = records[0].stretch.local["hx"].span[0]
    outcomes: dict[str, dict[float, Response | SkippedPeriod]] = {name: {} for name in records[0].outputs}
    done: set[float] = set()
    total = len({band.period for each in plan.values() for band in each})
    report(0, total)
    for rate, possible in plan.items():
        wanted = [
            band
            for band in possible
            if not all(isinstance(results.get(band.period), Response) for results in outcomes.values())
        ]
        if not wanted:
            continue
        levels = cascade(
            [one for one in records if one.stretch.sample_rate == rate], wanted, settings, origin
        )
        for period, results in estimate_bands(levels, settings):
            for name, result in results.items():
                if isinstance(outcomes[name].setdefault(period, result), SkippedPeriod) and isinstance(
                    result, Response
                ):
                    outcomes[name][period] = result
            if period not in done:
                done.add(period)
                report(len(done), total)
    return outcomes


def _outputs(local: Recording) -> tuple[str, ...]:
    found = tuple(name for names in OUTPUTS.values() for name in names if name in local)
    if not found:
        raise InputError(
            f"the local station has only {', '.join(local.channels)}: "
            "an impedance needs ex and ey as well as hx and hy, and a tipper needs hz"
        )
    return found


def _clipping_notes(records: Sequence[Recorded]) -> list[str]:
    total = sum(map(len, records))
    counts = {label: sum(one.clipped_samples(label) for one in records) for label in records[0].labels}
    return [
        f"{label} is clipped: {count:,} of its {total:,} samples lie at its highest or lowest value, "
        f"and runs of more than {BRIDGED} are treated as gaps. Shorter ones stay, and can bias the result"
        for label, count in counts.items()
        if count
    ]


def _unit_notes(local: Recording) -> list[str]:
    foreign = {t.channel: t.units for t in local.traces if t.units not in (None, field_unit(t.channel))}
    return [
        f"{name} is in {units}, not {field_unit(name)}: what is estimated from it is not calibrated"
        for name, units in foreign.items()
    ]


def _plan(stretches: Sequence[Stretch], settings: Settings) -> dict[float, list[Band]]:
    """The bands that have enough sections, by sample rate. The rate that was kept up longest comes first."""
    lengths: dict[float, list[int]] = {}
    for stretch in stretches:
        lengths.setdefault(stretch.sample_rate, []).append(stretch.length)
    chosen: dict[float, list[Band]] = {}
    for rate in sorted(lengths, key=lambda rate: sum(lengths[rate]) / rate, reverse=True):
        for band in candidate_bands(rate, lengths[rate], settings.time_bandwidth, settings.prewhitening):
            count = sum(band.sections(decimated_length(length, band.level)) for length in lengths[rate])
            if count >= FEWEST_SECTIONS:
                chosen.setdefault(rate, []).append(band)
    if not chosen:
        longest = max(stretch.length for stretch in stretches)
        raise InputError(
            f"the record is too short: its longest run of simultaneous samples has {longest:,}, "
            f"and the shortest period needs about {bands.FEWEST_SAMPLES}"
        )
    return chosen
