"""The user's choice of periods and of data."""

import re
from datetime import datetime, time

import numpy as np
import pytest

import steadfit as sf
from steadfit.mt.choices.periods import Periods
from steadfit.mt.choices.selection import Selection
from steadfit.mt.spectral import spectra

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
N = 12_000
START = "2024-05-13T00:00:00"
ON = np.arange(N) // 600 % 10 < 6


def half_space(seed=0, noise=0.02, n=N):
    """The channels over 100 ohm-m at 1 Hz, and a generator."""
    rng = np.random.default_rng(seed)
    hx, hy = rng.standard_normal((2, n))
    z = np.sqrt(500j * np.fft.rfftfreq(n))
    ex, ey = (np.fft.irfft(z * np.fft.rfft(h + noise * rng.standard_normal(n)), n) for h in (hy, -hx))
    return {"hx": hx, "hy": hy, "ex": ex, "ey": ey}, rng


def with_source(on=ON, along=(0.3, 1), size=5, noise=0.02):
    channels, rng = half_space(noise=noise)
    source = size * rng.standard_normal(N) * on
    shares = {"hx": along[0], "hy": along[1], "ex": 30, "ey": 8}
    return sf.mt.Recording({name: one + shares[name] * source for name, one in channels.items()}, 1)


def misfit(tf):
    """The largest, of both resistivities, as a share."""
    return np.abs(tf.resistivity[:, [0, 1], [1, 0]] / 100 - 1).max()


def codes(tf):
    return {one.code for one in tf.findings}


@pytest.fixture(scope="module")
def plain():
    return sf.mt.Recording(half_space(n=4000)[0], 1)


def test_an_estimate_does_not_depend_on_the_other_periods():
    storm = sf.mt.simulate(2**11, 1.0, storm=0.2)
    local = storm.local.with_traces(one for one in storm.local.traces if one.channel in ("hx", "hy", "ex"))
    usual = sf.mt.process(local, storm.remote)
    dense = sf.mt.process(local, storm.remote, periods="8..30", periods_per_decade=21)
    np.testing.assert_allclose(dense.periods, 10 ** (np.arange(19, 32) / 21))
    few = sf.mt.process(local, storm.remote, periods=[dense.periods[6], 10])
    for one, other, count in [(usual, dense, 4), (few, dense, 2)]:
        _, here, there = np.intersect1d(one.periods, other.periods, return_indices=True)
        assert len(here) == count
        np.testing.assert_allclose(one.impedance[here], other.impedance[there], rtol=1e-9)
        np.testing.assert_allclose(one.impedance_cov[here], other.impedance_cov[there], rtol=1e-7)
    errors = np.abs(dense.impedance - storm.earth.impedance(dense.periods)) / dense.impedance_stderr
    assert errors[:, 0].max() < 3
    assert (dense.settings["periods"], dense.settings["periods_per_decade"]) == ("8..30", 21)


def test_periods_beyond_the_record_are_named_with_their_cause(plain):
    tf = sf.mt.process(plain, periods=np.array([12.5, 2, 500]))
    assert tf.periods.tolist() == [12.5]
    assert [(one.period, one.code) for one in tf.skipped] == [
        (2, "period-too-short"),
        (500, "period-too-long"),
    ]
    assert codes(tf) == {"period-too-short", "period-too-long"}
    assert tf.settings["periods"] == "2, 12.5, 500"
    tf = sf.mt.process(plain, periods="..1000", periods_per_decade=1)
    assert (tf.periods.tolist(), [one.period for one in tf.skipped]) == ([10, 100], [1000])
    with pytest.raises(sf.InputError, match=r"the record gives about 3\.728 to 100 s"):
        sf.mt.process(plain, periods="5000..")


def test_a_range_takes_in_the_periods_that_are_printed_as_its_ends():
    assert len(Periods.checked(slice(3.728, 13.89)).within(1, 100)) == 5


def test_a_lone_period_has_the_findings_of_the_record():
    tf = sf.mt.process(with_source(), periods=12)
    assert [(one.code, one.periods) for one in tf.findings] == [("polarised-source", (12,))]
    assert not tf.reliable["ex"].any()


@pytest.mark.parametrize(("along", "size"), [((0.3, 1), 5), ((1, -0.1), 2.5)], ids=["strong", "across north"])
def test_the_flag_in_the_warning_mends_a_polarised_source(along, size):
    local = with_source(along=along, size=size)
    taken = sf.mt.process(local)
    assert misfit(taken) > 1
    directions = re.search(r"--exclude-polarisation (\S+)", " ".join(taken.notes))[1]
    tf = sf.mt.process(local, exclude_polarisation=directions)
    assert misfit(tf) < 0.03
    assert tf.periods[-1] > 30
    assert codes(tf) == {"outside-limits"}
    assert tf.settings["exclude_polarisation"] == directions


def test_edges_and_short_bursts_of_a_source_are_left_out_even_for_least_squares():
    on = ON | (np.arange(N) % 6000 // 20 == 240)
    tf = sf.mt.process(
        with_source(on, size=20), method="ols", despike=False, exclude_polarisation=(53, 93), periods="..20"
    )
    assert misfit(tf) < 0.03


def test_an_upper_limit_on_coherence_mends_a_coherent_source():
    local = with_source(size=20, noise=0.3)
    tf = sf.mt.process(local, max_coherence=0.99, periods="..15")
    assert misfit(tf) < 0.15 < misfit(sf.mt.process(local, periods="..15"))


def test_a_limit_on_the_remotes_coherence_leaves_out_local_noise():
    channels, rng = half_space()
    remote = sf.mt.Recording(
        {name: channels[name] + 0.05 * rng.standard_normal(N) for name in ("hx", "hy")}, 1
    )
    local = sf.mt.Recording({**channels, "hx": channels["hx"] + 3 * rng.standard_normal(N) * ON}, 1)
    options = {"method": "ols", "periods": "..15"}
    tf = sf.mt.process(local, [remote, remote], min_remote_coherence=0.9, **options)
    assert misfit(tf) < 0.02 < misfit(sf.mt.process(local, remote, **options))
    assert np.all(np.abs(tf.kept["ey"] - 0.36) < 0.05)


@pytest.mark.parametrize("limit", [{"max_coherence": 0.7}, {"min_remote_coherence": 0.45}], ids=str)
def test_a_limit_that_only_chance_decides_leaves_no_bias(limit):
    """Judged by its own coherence, a section would be chosen for its noise."""
    channels, rng = half_space(noise=1, n=2**16)
    remote = sf.mt.Recording({name: channels[name] for name in ("hx", "hy")}, 1)
    if "min_remote_coherence" in limit:
        channels = {
            name: one + rng.standard_normal(len(one)) * (name[0] == "h") for name, one in channels.items()
        }
    tf = sf.mt.process(sf.mt.Recording(channels, 1), remote, "ols", periods="..15", despike=False, **limit)
    assert 0.1 < tf.kept["ex"].mean() < 0.7
    assert np.mean(tf.resistivity[:, [0, 1], [1, 0]]) == pytest.approx(100, rel=0.04)


def test_limits_do_not_depend_on_the_pieces_of_a_long_record(monkeypatch):
    options = {"exclude_polarisation": (53, 93), "method": "ols", "periods": [5], "inspect": True}
    whole = sf.mt.process(with_source(), **options)._inspection.conditions[0]
    monkeypatch.setattr(spectra, "PIECE", 50)
    pieces = sf.mt.process(with_source(), **options)._inspection.conditions[0]
    np.testing.assert_array_equal(pieces.used, whole.used)
    np.testing.assert_allclose(pieces.direction, whole.direction)


@pytest.mark.parametrize(
    ("start", "exclude"),
    [
        (None, [(None, 3600 * 4), "72000..100800", (72_000, 80_000)]),
        (START, "20:00..04:00"),
        (START, (time(20), time(4))),
        (START, ["..2024-05-13T06:00+02:00", (datetime(2024, 5, 13, 20), "2024-05-14T04:00")]),
    ],
)
def test_nothing_in_an_excluded_window_reaches_the_result(start, exclude):
    channels, rng = half_space(n=3800)
    hours = np.arange(3800) / 90 % 24
    inside = (hours >= 20) | (hours < 4)
    spoilt = {name: np.where(inside, 1e6 * rng.standard_normal(3800), one) for name, one in channels.items()}
    clean, tf = (
        sf.mt.process(sf.mt.Recording(one, 1 / 40, start=start), method="ols", exclude=exclude, inspect=True)
        for one in (channels, spoilt)
    )
    np.testing.assert_array_equal(tf.impedance, clean.impedance)
    seen = tf._inspection.conditions[0]
    hours = seen.times / 3600 % 24
    assert seen.used[(hours > 5) & (hours < 19)].all()
    assert not seen.used[(hours > 20) | (hours < 4)].any()
    assert np.isfinite(seen.coherence["ex"][~seen.used]).mean() > 0.9


def test_the_inspection_shows_the_direction_of_a_source():
    seen = sf.mt.process(with_source(), exclude=(0, 3600), inspect=True)._inspection.conditions[0]
    assert np.nanmedian(seen.direction[seen.times < 3500]) == pytest.approx(
        np.degrees(np.arctan(1 / 0.3)), abs=2
    )


def test_a_window_beside_the_record_draws_a_warning():
    tf = sf.mt.process(sf.mt.Recording(half_space(n=2000)[0], 1, start=START), exclude=(2, 4))
    assert codes(tf) == {"nothing-excluded"}


def test_what_is_recorded_can_be_given_again():
    given = Selection.checked(["22:00..4:30", (START, None), (1.5, 9)], [(170, 20), "-10..5"], 0.5, 0.99)
    again = {key: one.split(", ") if isinstance(one, str) else one for key, one in given.recorded().items()}
    assert Selection.checked(**again) == given


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": []}, "must list from 1"),
        ({"periods": [1, np.nan]}, "nan is not a period"),
        ({"periods": "10-100"}, "a range such as 10..1000"),
        ({"periods": "0.01...100"}, "is not a period"),
        ({"periods": "100..10"}, "from the shorter to the longer"),
        ({"periods": "11..12"}, "none of the 7 a decade"),
        ({"periods": [10], "periods_per_decade": 4}, "not with a list"),
        ({"periods_per_decade": True}, "whole number from 1 to 50"),
        ({"exclude": 5}, "is not a window"),
        ({"exclude": (22, 4)}, "must end after it starts"),
        ({"exclude": "22:00..25:00"}, "not a time of day"),
        ({"exclude": "22:00.."}, "at only one end"),
        ({"exclude": "00:00..24:00"}, "same time of day"),
        ({"exclude": "noon..night"}, "a time in exclude must be"),
        ({"exclude": "22:00..04:00"}, "needs a recording with a start time"),
        ({"exclude": "0.."}, "no samples are left"),
        ({"exclude": "50.."}, "outside the excluded windows has 50"),
        ({"exclude_polarisation": 70}, "not a range of degrees"),
        ({"exclude_polarisation": (0, 180)}, "less than 180"),
        ({"max_coherence": 0}, "between 0 and 1"),
        ({"max_coherence": 0.5}, "are left by max_coherence = 0.5"),
        ({"max_coherence": 0.5, "min_coherence": 0.6}, "must be above min_coherence"),
        ({"min_remote_coherence": 0.5}, "needs a remote"),
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_with_its_cause(plain, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.mt.process(plain, **options)
