from functools import cache

import numpy as np
import pytest

from steadfit import BoundedInfluence, InputError
from steadfit.mt import read
from steadfit.mt.process import process
from steadfit.mt.recording import Recording
from steadfit.mt.spectral import cascade
from steadfit.mt.synthetic.earth import Earth
from steadfit.mt.synthetic.simulate import simulate
from steadfit.support.errors import SteadfitWarning

SAMPLES = 2**13
MAGNETIC, HORIZONTAL = ("hx", "hy"), ("hx", "hy", "ex", "ey")
OFF_DIAGONAL = (slice(None), [0, 1], [1, 0])


def channels(recording, names=HORIZONTAL):
    return {name: np.array(recording[name]) for name in names}


def pair(samples=SAMPLES, sample_rate=1.0, **settings):
    simulation = simulate(samples, sample_rate, **settings)
    return channels(simulation.local), channels(simulation.remote, MAGNETIC)


def run(local, remote=None, sample_rate=1.0, **options):
    return process(Recording(local, sample_rate), remote and Recording(remote, sample_rate), **options)


@cache
def plain():
    return run(*pair(), method="ols")


def misfit(tf, shortest=0, longest=np.inf):
    """The RMS relative error of Zxy and Zyx."""
    errors = np.abs(tf.impedance[OFF_DIAGONAL] / Earth().impedance(tf.periods)[OFF_DIAGONAL] - 1)
    return np.sqrt(np.mean(errors[(tf.periods >= shortest) & (tf.periods <= longest)] ** 2))


def standard_errors_off(tf):
    return np.abs(tf.impedance - Earth().impedance(tf.periods)) / tf.impedance_stderr


@pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
@pytest.mark.parametrize("ending", ["[xy]", "mseed"])
def test_adelaide_is_near_birrp_with_its_settings(shared, ending):
    folder = shared / "mt" / "adelaide"
    local, remote = (read(sorted((folder / "raw").glob(f"{name}*{ending}"))) for name in ("BP02", "BP03"))
    method = BoundedInfluence(leverage_quantile=0.999)
    tf = process(local, remote, method, min_coherence=0.7, time_bandwidth=2, prewhitening=3)
    table = np.loadtxt(folder / "birrp" / "BP02.csv", delimiter=",", skiprows=1)
    table = table[(table[:, 0] >= 1) & (table[:, 0] <= 20)]
    birrp = table[:, 1::3] + 1j * table[:, 2::3]
    ours = [np.interp(np.log(table[:, 0]), np.log(tf.periods), z) for z in tf.impedance.reshape(-1, 4).T]
    assert (
        np.median(np.linalg.norm(np.transpose(ours) - birrp, axis=1) / np.linalg.norm(birrp, axis=1)) <= 0.13
    )


def test_egberts_half_space(shared):
    local, remote = (
        dict(zip(HORIZONTAL, (np.loadtxt(path)[:, [0, 1, 3, 4]] * [1, 1, -1, -1]).T, strict=True))
        for path in (shared / "mt" / "egbert" / name for name in ("test1.asc", "test2.asc"))
    )
    tf = run(local, remote)
    inside = (tf.periods >= 5) & (tf.periods <= 1000)
    assert tf.periods[0] <= 5 < 1000 <= tf.periods[-1]
    assert np.diff(np.log10(tf.periods)).max() <= 1 / 6
    assert np.sqrt(np.mean((tf.resistivity[OFF_DIAGONAL][inside] / 100 - 1) ** 2)) <= 0.04
    assert np.sqrt(np.mean((tf.phase[OFF_DIAGONAL][inside] - [45, -135]) ** 2)) <= 1


@pytest.mark.parametrize("disturbance", [{}, {"spikes": 0.001}, {"storm": 0.2}, {"train": 0.35}], ids=str)
def test_a_full_record_is_accurate_and_its_errors_hold(disturbance):
    tf = run(*pair(2**19, 8.0, **disturbance), 8.0)
    assert tf.periods[0] <= 0.5 < 200 <= tf.periods[-1]
    assert misfit(tf, 0.5, 200) <= (0.015 if disturbance else 0.012)
    # One record has too few circles to tell 95% from 99%: the next test bounds the share from above.
    assert np.mean(standard_errors_off(tf) < 1.73) >= 0.90


def test_a_storm_is_rejected_where_least_squares_follows_it():
    local, remote = pair(storm=0.2)
    assert run(local, remote).kept["ex"][:3] == pytest.approx(0.8, abs=0.04)
    assert misfit(run(local, remote, method="ols")) > 0.4


@pytest.mark.parametrize("disturbance", [{}, {"spikes": 0.002}, {"storm": 0.2}, {"train": 0.35}], ids=str)
@pytest.mark.simulation
def test_the_circles_hold_the_truth(disturbance):
    fits = [run(*pair(seed=seed, **disturbance)) for seed in range(6)]
    assert 0.90 <= np.mean(np.concatenate([standard_errors_off(tf) < 1.73 for tf in fits])) <= 0.98
    assert max(misfit(tf, longest=20) for tf in fits) < 0.04


@pytest.mark.parametrize("seed", range(3))
def test_periods_that_bursts_fill_are_skipped_and_not_wrong(seed):
    tf = run(*pair(2**15, storm=0.2, burst_seconds=100, seed=seed))
    assert tf.periods[-1] > 70
    assert standard_errors_off(tf).max() < 4
    assert "free of a disturbance" in tf.skipped[-1].cause


def test_without_noise_little_band_bias_is_left():
    simulation = simulate(SAMPLES, 1.0, noise=0)
    tf = process(simulation.local, method="ols")
    assert misfit(tf) < 0.002
    # The tipper bends sharply at its corner period, and the slope columns leave curvature in.
    np.testing.assert_allclose(tf.tipper, simulation.earth.tipper(tf.periods), rtol=0.015)
    assert min(values.min() for values in tf.coherence.values()) > 0.999


def test_a_remote_removes_the_bias_that_magnetic_noise_gives():
    local, remote = pair(2**15, noise=0.5)
    for reference, expected in ((None, 1 / (1 + 0.5**2)), (remote, 1.0)):
        tf = run(local, reference, method="ols")
        ratios = (tf.impedance / Earth().impedance(tf.periods))[OFF_DIAGONAL][:6]
        assert ratios.mean() == pytest.approx(expected, abs=0.02)
        assert tf.coherence["ex"][:6].mean() == pytest.approx(1 / (1 + 0.5**2) ** 2, abs=0.02)


def test_the_sources_own_impulses_are_not_repaired_at_a_single_site():
    rng = np.random.default_rng(0)
    h = rng.standard_normal((2, SAMPLES)) * np.where(rng.random(SAMPLES) < 0.02, 30, 1)
    z = Earth().impedance(1 / np.fft.rfftfreq(SAMPLES)[1:])
    e = np.fft.irfft(np.insert(np.einsum("fij,jf->if", z, np.fft.rfft(h)[:, 1:]), 0, 0, axis=1))
    e += 0.5 * rng.standard_normal(e.shape)
    assert misfit(run(dict(zip(HORIZONTAL, [*h, *e], strict=True))), longest=100) < 0.02


def test_a_good_remote_makes_up_for_a_poor_one():
    local, good = pair()
    poor = {name: values + 3 * pair(seed=1)[1][name] for name, values in good.items()}
    both = process(Recording(local, 1.0), [Recording(poor, 1.0), Recording(good, 1.0)])
    assert misfit(both, longest=50) < 0.03 < misfit(run(local, poor), longest=50)


def test_threads_change_nothing():
    one, two = (run(*pair(storm=0.2), threads=threads) for threads in (1, 2))
    np.testing.assert_array_equal(one.impedance, two.impedance)
    np.testing.assert_array_equal(one.impedance_cov, two.impedance_cov)


def test_blocks_join_without_a_seam(monkeypatch):
    monkeypatch.setattr(cascade, "whitening_filter", lambda *_: np.array([1.0, -1, 0, 0, 0]))
    whole = run(*pair(), method="ols")
    monkeypatch.setattr(cascade, "BLOCK", 2**9)
    np.testing.assert_allclose(run(*pair(), method="ols").impedance, whole.impedance, rtol=1e-9)


def test_skewed_sensors_are_turned_to_north_and_east():
    local, remote = pair()
    azimuths = {"hx": 10.0, "hy": 80.0, "ex": 200.0, "ey": 95.0}
    skewed = {
        name: np.cos(angle) * local[name[0] + "x"] + np.sin(angle) * local[name[0] + "y"]
        for name, angle in zip(azimuths, np.radians([*azimuths.values()]), strict=True)
    }
    tf = process(Recording(skewed, 1.0, azimuths=azimuths), Recording(remote, 1.0), "ols")
    np.testing.assert_allclose(tf.impedance, plain().impedance, atol=0.02)
    with pytest.raises(InputError, match="same direction"):
        process(Recording(local, 1.0, azimuths={"hx": 89.0}))


def test_channels_sampled_a_little_later_keep_their_phase():
    local, _ = pair(noise=0)
    shift = np.exp(2j * np.pi * np.fft.rfftfreq(SAMPLES) * 0.4)
    late = {name: np.fft.irfft(np.fft.rfft(local.pop(name)) * shift) for name in ("ex", "ey")}
    traces = Recording(local, 1.0, 0).traces + Recording(late, 1.0, 0.4).traces
    assert misfit(process(Recording.from_traces(traces), method="ols")) < 0.005


def test_runs_at_two_rates_make_one_curve():
    fast, slow = Recording(pair(2**12, 16.0, noise=0)[0], 16.0, 0), pair(noise=0)[0]
    halves = [Recording({c: v[at : at + 4000] for c, v in slow.items()}, 1.0, 999 + at) for at in (0, 4100)]
    tf = process(Recording.from_traces(t for one in (fast, *halves) for t in one.traces), method="ols")
    assert tf.periods[0] < 0.2 < 100 < tf.periods[-1]
    np.testing.assert_allclose(np.diff(np.log10(tf.periods)), 1 / 7)
    assert misfit(tf) < 0.005


def test_gaps_cost_little():
    local, remote = pair()
    local["hx"][::701] = np.nan
    local["ey"][3000:3300] = np.inf
    remote["hy"][6000:6300] = 0
    tf = run(local, remote, method="ols")
    assert tf.periods[-1] > 70
    assert np.max(np.abs(tf.impedance - plain().impedance[: len(tf.periods)]) / tf.impedance_stderr) < 2
    assert tf.skipped
    assert all("missing or constant" in one.cause for one in tf.skipped)


def test_a_dead_hz_costs_only_the_tipper():
    local, remote = pair()
    with pytest.warns(SteadfitWarning, match="no tipper.*hz is missing or constant"):
        tf = run({**local, "hz": np.zeros(SAMPLES)}, remote, method="ols")
    assert tf.tipper is None
    np.testing.assert_allclose(tf.impedance, plain().impedance)


def test_progress_counts_every_period():
    calls = []
    tf = run(*pair(1000), method="ols", progress=lambda *call: calls.append(call))
    assert calls == [(done, len(tf.periods)) for done in range(len(tf.periods) + 1)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda local: {name: values[:100] for name, values in local.items()}, "too short"),
        (lambda local: {**local, "hy": 2 * local["hx"]}, "a copy of the other"),
        (lambda local: {**local, "ex": 0 * local["ex"], "ey": 0 * local["ey"]}, "ex is missing or constant"),
        (lambda local: {name: local[name] for name in MAGNETIC}, "needs ex and ey"),
    ],
)
def test_hopeless_recordings_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        run(change(pair(1000)[0]))


@pytest.mark.parametrize(
    "bad",
    [
        {"method": "best"},
        {"seed": -1},
        {"threads": 0},
        {"min_coherence": 2},
        {"mains": 55},
        {"time_bandwidth": 9},
        {"prewhitening": 1.5},
    ],
    ids=str,
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))}"):
        run(*pair(1000), **bad)
