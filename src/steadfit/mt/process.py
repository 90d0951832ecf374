"""From recordings to a transfer function."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadfit.kernels.threads import using_threads
from steadfit.mt import prewhiten
from steadfit.mt.calibration.chain import broken
from steadfit.mt.calibration.runs import on_one_scale
from steadfit.mt.checks.breakdowns import breakdowns
from steadfit.mt.checks.periods import carried_over
from steadfit.mt.checks.source import polarised_source
from steadfit.mt.checks.suspicions import suspicions
from steadfit.mt.choices.periods import PER_DECADE, Periods, is_standard
from steadfit.mt.choices.selection import Selection
from steadfit.mt.cleaning.dropouts import cleaned
from steadfit.mt.cleaning.series import clipping_notes, repair_counts
from steadfit.mt.estimation.conditions import Watch
from steadfit.mt.estimation.estimate import estimate_records
from steadfit.mt.estimation.gather import Outcomes, gather
from steadfit.mt.estimation.response import Response
from steadfit.mt.geometry import in_axes_of_lone_dipole
from steadfit.mt.inspection import TIME_BINS
from steadfit.mt.recording import Recording
from steadfit.mt.settings import TIME_BANDWIDTH, Settings
from steadfit.mt.sounding import Sounding
from steadfit.mt.spectral.plan import plan_bands
from steadfit.mt.spectral.store import checked_budget
from steadfit.mt.timing.align import Stretch
from steadfit.mt.timing.clocks import synchronised
from steadfit.mt.timing.exclusion import checked_windows, recording_without, stretches_without
from steadfit.mt.timing.remotes import align_in_turns
from steadfit.mt.trace import ELECTRIC, OUTPUTS
from steadfit.mt.transfer import TransferFunction
from steadfit.regression.fitting import resolve_method
from steadfit.regression.methods.method import Method
from steadfit.support.checks import check_seed_and_threads
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding, collected
from steadfit.support.types import Floats


def process(
    local: Recording,
    remote: Recording | Sequence[Recording] | None = None,
    method: str | Method = "bi",
    *,
    despike: bool = True,
    periods: ArrayLike | slice | None = None,
    periods_per_decade: int = PER_DECADE,
    exclude: str | Sequence[Any] = (),
    exclude_polarisation: str | Sequence[Any] = (),
    min_coherence: float | None = None,
    max_coherence: float | None = None,
    min_remote_coherence: float | None = None,
    mains: str | float | None = "auto",
    clock: str | bool | None = "auto",
    time_bandwidth: float = TIME_BANDWIDTH,
    prewhitening: int = prewhiten.ORDER,
    inspect: bool = False,
    seed: int = 0,
    threads: int | None = None,
    memory: float | str = "1GB",
    progress: Callable[[int, int], None] | None = None,
) -> TransferFunction:
    """Estimate the impedance and the tipper, by default at every period that the record allows.

    remote: a station whose hx and hy are the reference. Without one, noise in the local hx and hy biases
        the result towards zero. A list of stations gives two-stage regression on those
        that were recording.
    method: as for `steadfit.fit`.
    despike: first repair spikes, and steps in ex and ey; the result's `repairs` counts them. With
        `method="ols"`, False gives plain least squares.
    periods: in seconds: a list, or a range such as "10..1000" or `slice(10, 1000)`. Those that the record
        cannot give are in the result's `skipped`.
    periods_per_decade: n gives the periods 10^(k/n) s.
    exclude: windows to leave out, each a pair (start, end) or text "start..end". The ends are times, seconds
        if the record is undated, or times of day in UTC such as "22:00..04:00".
    exclude_polarisation: leave out the times when H is polarised in these ranges of degrees east of north,
        such as (60, 90).
    min_coherence: leave out sections where an electric channel's squared coherence with hx and hy is lower.
    max_coherence: leave out the times when it is higher, as it is near a strong local source.
    min_remote_coherence: leave out the times when that of hx or hy with the remote is lower.
    mains: "auto" keeps every narrow line that it finds out of the bands. 50 or 60 adds the harmonics of that
        many Hz, found or not. None leaves all lines in.
    clock: "auto" finds and corrects the offset and drift of each remote's clock. "off", None or False only
        warns of them.
    time_bandwidth: of the Slepian taper, from 1 to 4.
    prewhitening: the order of the autoregressive filter that follows a first difference.
    inspect: keep the weights, the q-q data, and polarisation and coherence by time, for a report.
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
        clock=clock,
        time_bandwidth=time_bandwidth,
        prewhitening=prewhitening,
        seed=seed,
        memory=checked_budget(memory),
        periods=Periods.checked(periods, periods_per_decade),
        selection=Selection.checked(exclude, exclude_polarisation, min_remote_coherence, max_coherence),
    )
    remotes = [] if remote is None else list(remote) if isinstance(remote, Sequence) else [remote]
    with collected() as findings, using_threads(threads):
        runs, calibration = on_one_scale(local.traces)
        runs, rotation = in_axes_of_lone_dipole(runs)
        local = local.with_traces(runs)
        outputs, windows = _outputs(local), settings.selection.windows
        _check_limits(settings.selection, outputs, remotes)
        slips = checked_windows(local, windows)
        remotes, mismatches = synchronised(
            recording_without(local, windows), remotes, settings.corrects_clocks
        )
        stretches = align_in_turns(local, remotes)
        left, origin = stretches_without(stretches, windows), stretches[0].local["hx"].span[0]
        plan = plan_bands(left, settings)
        records, faults = cleaned(left, outputs, despike)
        settings = replace(settings, edges=_time_bins(stretches) if inspect else None)
        watch = Watch.of(plan, settings, origin) if inspect else None
        if watch and windows:
            watch.read(cleaned(stretches, outputs, despike)[0])
        # The spectral stage hands over a few bands at a time, so that all are never held at once.
        outcomes = estimate_records(
            records, plan, settings, origin, progress or (lambda done, total: None), watch
        )
        faults += clipping_notes(records)
        fields, holes = gather(outcomes, plan.wanted, plan.refused, settings.edges, [*faults, *mismatches])
        if watch:
            fields["_inspection"] = replace(fields["_inspection"], conditions=watch.conditions)
        fields["repairs"] = repair_counts(records)
        tf = TransferFunction(**fields, rotation=rotation, **_provenance(local, remotes, stretches, settings))
        standard, evidence = _at_standard_periods(tf, outcomes, settings)
        for finding in (
            *calibration,
            *_own_axes(rotation),
            *slips,
            *faults,
            *holes,
            *carried_over(suspicions(standard), standard.periods, tf.periods),
            *mismatches,
            *carried_over(
                [*polarised_source(evidence), *breakdowns(standard, evidence)], standard.periods, tf.periods
            ),
        ):
            warn(finding)
    return tf._with_findings(findings)


def _at_standard_periods(
    tf: TransferFunction, outcomes: Outcomes, settings: Settings
) -> tuple[Sounding, Outcomes]:
    """What the checks judge: the result and the outcomes that the default periods give."""
    standard = {
        name: {period: one for period, one in each.items() if is_standard(period)}
        for name, each in outcomes.items()
    }
    is_fitted = any(isinstance(one, Response) for each in standard.values() for one in each.values())
    if settings.periods == Periods() or not is_fitted:
        return tf, outcomes
    fields, _ = gather(standard, {period for each in standard.values() for period in each}, (), None, ())
    return Sounding(**fields, remote=tf.remote, rotation=tf.rotation, settings=tf.settings), standard


def _check_limits(selection: Selection, outputs: Sequence[str], remotes: Sequence[Recording]) -> None:
    if selection.min_remote_coherence and not remotes:
        raise InputError("min_remote_coherence needs a remote. Give one, or set it to 0")
    if selection.max_coherence < 1 and set(outputs).isdisjoint(ELECTRIC):
        raise InputError("max_coherence judges ex and ey, and the station has neither. Set it to 1")


def _own_axes(rotation: float) -> list[Finding]:
    text = (
        f"only one dipole recorded, so the result is in its axes: x is {rotation:g} degrees east of north, "
        "and cannot be turned to north"
    )
    return [Finding("one-dipole", text)] if rotation else []


def _time_bins(stretches: Sequence[Stretch]) -> Floats:
    """Their edges, in seconds from the first sample."""
    spans = [one.local["hx"].span for one in stretches]
    return np.linspace(0, float(max(end for _, end in spans) - spans[0][0]), TIME_BINS + 1)


def _provenance(
    local: Recording, remotes: Sequence[Recording], stretches: Sequence[Stretch], settings: Settings
) -> dict[str, Any]:
    uncalibrated = " ".join(dict.fromkeys(one.channel for one in local.traces if broken(one)))
    marks = {"not_calibrated": uncalibrated} if uncalibrated else {}
    return {
        "station": local.station,
        "remote": ", ".join(one.station or "remote" for one in remotes) or None,
        "latitude": local.latitude,
        "longitude": local.longitude,
        "elevation": local.elevation,
        "start": stretches[0].start,
        "end": max((one.end for one in stretches if one.end), default=None),
        "settings": {
            **settings.recorded(),
            "sample_rate": max(one.sample_rate for one in stretches),
            **marks,
        },
    }


def _outputs(local: Recording) -> tuple[str, ...]:
    found = tuple(name for names in OUTPUTS.values() for name in names if name in local)
    if not found:
        raise InputError(
            f"the local station has only {', '.join(local.channels)}: "
            "an impedance needs ex and ey as well as hx and hy, and a tipper needs hz"
        )
    return found
