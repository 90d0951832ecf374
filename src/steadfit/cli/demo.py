"""`steadfit demo`: three estimators on the star data and on a simulated storm."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadfit.cli.common import progress, say
from steadfit.support.errors import InputError, SteadfitWarning, warn
from steadfit.support.overwriting import check_outputs

if TYPE_CHECKING:
    from steadfit.mt.synthetic.earth import Earth
    from steadfit.mt.transfer import TransferFunction

METHODS = {"Least squares": "ols", "M-estimator": "thomson", "Bounded influence": "bi"}
SHOWN = "Bounded influence"  # whose rejected stars are marked, and whose EDI file is written
SAMPLES = 2**19
STORM_SHARE = 0.2
PERIODS = (0.5, 200.0)  # seconds, over which the estimates are compared


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the picture and the EDI file.")
    ] = Path("steadfit-demo"),
) -> None:
    """Compare three estimators on the star data and on a simulated magnetic storm."""
    from steadfit.data import stars
    from steadfit.mt.process import process
    from steadfit.mt.synthetic.simulate import simulate
    from steadfit.plots import demo, style
    from steadfit.regression.fitting import fit
    from steadfit.support.atomic import check_writable, whole_file

    picture, edi = out / "demo.png", out / "storm.edi"
    check_outputs((picture, edi), prints=True)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be made a folder: {error.strerror}. Give another --out") from error
    check_writable(picture)
    check_writable(edi)

    temperature, light = stars()
    with progress("Fitting the stars (the first run also compiles the kernels)"):
        fits = {name: fit(temperature, light, method=method) for name, method in METHODS.items()}
    storm = simulate(SAMPLES, storm=STORM_SHARE)
    estimates = {}
    for name, method in METHODS.items():
        with progress(f"{name}: processing the storm") as update, warnings.catch_warnings():
            warnings.simplefilter("ignore", SteadfitWarning)  # each is told below, with its method's name
            estimates[name] = process(storm.local, storm.remote, method, progress=update)
    errors = {name: _error(tf, storm.earth) for name, tf in estimates.items()}

    figure = demo.draw(
        demo.Stars(temperature, light, {name: one.coef for name, one in fits.items()}, fits[SHOWN].outliers),
        demo.Storm(storm, STORM_SHARE, estimates, errors, PERIODS),
    )
    with whole_file(picture) as draft:
        draft.write_bytes(style.png(figure))
        estimates[SHOWN].write(edi)

    width = max(map(len, METHODS))
    print(f"The light of {len(light)} stars against their temperature. Four of them are giants.")
    for name, one in fits.items():
        rejected = ", ".join(str(row + 1) for row in one.outliers.nonzero()[0]) or "none"
        print(f"  {name:{width}}  slope {one.coef[1]:5.2f}   stars rejected: {rejected}")
    print(f"\nA simulated recording with a storm in {STORM_SHARE:.0%} of the time.")
    print(f"RMS relative error of Zxy and Zyx from {PERIODS[0]:g} to {PERIODS[1]:g} s:")
    for name, share in errors.items():
        print(f"  {name:{width}}  {share:6.1%}")
    for name, tf in estimates.items():
        _tell_findings(name, tf)
    say(f"Wrote {picture} and {edi}")


def _tell_findings(name: str, tf: "TransferFunction") -> None:
    """That the storm fills the longest sections is part of the result. Anything else is a warning."""
    from steadfit.mt.sounding import period_span

    for one in tf.findings:
        if one.code == "widespread-disturbance" and min(one.periods) > PERIODS[1]:
            whose = "the tipper" if one.channels == ("hz",) else "Z"
            print(f"{name} leaves out {whose} at {period_span(one.periods)}: the storm is in most sections.")
        else:
            warn(f"{name}: {one.text}")


def _error(tf: "TransferFunction", earth: "Earth") -> float:
    assert tf.impedance is not None
    inside = (tf.periods >= PERIODS[0]) & (tf.periods <= PERIODS[1])
    off_diagonal = (slice(None), [0, 1], [1, 0])
    ratio = tf.impedance[inside][off_diagonal] / earth.impedance(tf.periods[inside])[off_diagonal]
    return float((abs(ratio - 1) ** 2).mean() ** 0.5)
