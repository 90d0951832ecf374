"""A chain gives the field, or says that it cannot."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from loggers import fields, filtered, is_the_earth

import steadfit as sf
from steadfit.mt.calibration.chain import broken, resolved
from steadfit.mt.calibration.setup import Setup
from steadfit.mt.stage import Delay, Stage
from steadfit.mt.trace import Trace

COUNT = 2**12


def low_pass(frequencies):
    return 1 / (1 + 3j * frequencies)


def truth(frequencies):
    """Counts in a mV/km, worked out by hand from the stages."""
    return 1e-6 * 80 * 20 * 4e5 * low_pass(frequencies) * np.exp(-2j * np.pi * 0.3 * frequencies)


STAGES = tuple(
    replace(one, number=number)
    for number, one in enumerate(
        [
            Stage.gain("to SI", 1e-6, "mV/km", "V/m"),
            Stage("dipole", "80 m", "V/m", "V", 80),
            Stage.gain("amplifier", 20, "V", "V"),
            Stage("poles and zeros", "low pass", "mV", "mV", response=low_pass),
            Stage("delay", "0.3 s", response=Delay(0.3)),
            Stage.gain("converter", 4e5, "V", "counts"),
        ],
        1,
    )
)


@st.composite
def damaged(draw):
    stages = list(STAGES)
    for _ in range(draw(st.integers(0, 2))):
        place = draw(st.integers(0, len(stages) - 1))
        stages[place : place + 1] = [stages[place]] * draw(st.sampled_from([0, 2]))
    return tuple(draw(st.permutations(stages)))


@settings(max_examples=300)
@given(damaged())
def test_a_chain_with_a_stage_dropped_doubled_or_moved_is_right_or_refused(stages):
    trace = resolved(Trace("ex", np.ones(4), 1.0, units="counts", stages=stages))
    assert (broken(trace) is None) == (sorted(one.number for one in stages) == [1, 2, 3, 4, 5, 6])
    if not broken(trace):
        frequencies = np.array([0.01, 0.3])
        assert trace.response(frequencies) / trace.samples[:][0] == pytest.approx(truth(frequencies))


def station(*chains):
    """A run for each of ex's chains."""
    traces = []
    for run, stages in enumerate(chains):
        true, start = fields(COUNT, 1.0, run), Fraction(2 * COUNT * run)
        traces += [Trace(name, true[name], 1.0, start) for name in ("hx", "hy", "ey")]
        counts = filtered(true["ex"], 1.0, truth)
        traces.append(Trace("ex", counts, 1.0, start, "counts", source=f"run {run}", stages=stages))
    return sf.mt.Recording.from_traces(traces, station="S")


def run(recording):
    return sf.mt.process(recording, method="ols", despike=False, mains=None)


def test_runs_with_a_broken_chain_are_left_out_and_named_although_they_are_most():
    tf = run(station((), STAGES, STAGES[:-1]))
    assert is_the_earth(tf)
    assert [one.text.split(": ")[-1] for one in tf.findings if one.code == "run-left-out"] == [
        "run 0",
        "run 2",
    ]


def test_a_channel_with_no_whole_chain_marks_the_result_and_names_a_remedy_that_works(tmp_path):
    recording = station(STAGES[:-1])
    tf = run(recording)
    (finding,) = (one for one in tf.findings if one.code in ("not-calibrated", "beyond-rocks"))
    assert "--gain ex=N, with --units ex=mV" in finding.text
    for suffix in ("edi", "xml", "j", "zmm", "csv"):
        tf.write(path := tmp_path / f"S.{suffix}")
        assert "not_calibrated" in path.read_text()
    mended = Setup.checked(gains={"ex": 400}, units={"ex": "mV"}).applied(recording.traces)
    assert is_the_earth(run(recording.with_traces(mended)))


def test_a_lost_dipole_can_be_given():
    recording = station(STAGES[2:])
    assert "--dipole ex=METRES" in run(recording).notes[0]
    assert is_the_earth(
        run(recording.with_traces(Setup.checked(dipole_lengths={"ex": 80}).applied(recording.traces)))
    )


@pytest.mark.parametrize(("gain", "warned"), [(1e-3, True), (0.02, False), (25, False), (50, True)])
def test_a_resistivity_that_no_rock_has_draws_a_warning(gain, warned):
    true = fields(COUNT, 1.0)
    tf = run(sf.mt.Recording(true | {"ey": gain * true["ey"]}, 1.0))
    assert [one.channels for one in tf.findings if one.code == "beyond-rocks"] == [("ey",)] * warned


@pytest.mark.parametrize("lost", ["absent", "constant"])
@pytest.mark.parametrize(("name", "row"), [("ex", 0), ("ey", 1)])
def test_one_dipole_with_a_declination_gives_its_row_in_its_own_axes(name, row, lost):
    true = fields(COUNT, 1.0)
    others = {"ex": np.zeros(COUNT), "ey": np.zeros(COUNT)} if lost == "constant" else {}
    tf = run(
        sf.mt.Recording(others | {one: true[one] for one in (name, "hx", "hy", "hz")}, 1.0, declination=12.3)
    )
    assert tf.rotation == pytest.approx(12.3)
    assert tf.rotated(12.3).resistivity[:8, row, 1 - row] == pytest.approx(100, rel=0.03)
    assert tf.resistivity[:8, row, row].max() < 0.01
    assert tf.tipper[:8] == pytest.approx(np.tile([0.2, 0], (8, 1)), abs=0.005)
    assert tf.reliable[name].all()


@pytest.mark.parametrize("stated", ["counts", "mV"])
def test_a_unit_in_the_header_and_one_from_the_user_are_not_a_doubled_stage(tmp_path, stated):
    path = tmp_path / "site.ex"
    np.savetxt(path, np.arange(9.0), header=f"site ex 8 1700000000 9 {stated}")
    station = sf.mt.read(path, gains={"ex": 10}, units={"ex": "mV"}, dipole_lengths={"ex": 50})
    assert broken(station.traces[0]) is None
    assert station["ex"][:] == pytest.approx(np.arange(9) / 10 / 0.05)
