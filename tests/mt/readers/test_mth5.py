import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import steadfit as sf
from steadfit.mt.readers.common.libraries import library

RATE, LENGTH = 8.0, 1 << 14
STARTS = ["2020-01-01T00:00:00", "2020-01-01T01:00:00.25", "2020-01-02T00:00:00"]
AZIMUTHS = {"hx": 20.0, "hy": 95.0, "ex": -10.0, "ey": 70.0}
CORNER, COUNTS, DIPOLE = 0.3, 1e4, 80.0  # Hz, to a millivolt, metres


def impedance(frequencies):
    return np.sqrt(500j * frequencies)[:, None, None] * np.array([[0.2, 1], [-0.5, -0.1]])


def coil(frequencies):
    return 100 * 1j * frequencies / (1j * frequencies + CORNER)


def counts(rng):
    frequencies = np.fft.rfftfreq(LENGTH, 1 / RATE)
    h = np.fft.rfft(rng.normal(size=(2, LENGTH))).T
    fields = {
        "h": h * coil(frequencies)[:, None],
        "e": np.einsum("fij,fj->fi", impedance(frequencies), h) * DIPOLE / 1000,
    }
    for name, angle in AZIMUTHS.items():
        along = fields[name[0]] @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))]
        yield name, np.round(COUNTS * np.fft.irfft(along)).astype(np.int32)


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0"])
def archive(request, tmp_path_factory):
    """Written by mth5 itself. The coil of hx is poles and zeros, and that of hy a table."""
    path = tmp_path_factory.mktemp("mth5") / "survey.h5"
    mth5 = library("mth5.mth5", path)
    from mt_metadata.timeseries import AppliedFilter, Electric, Magnetic, filters

    table, sensor = np.geomspace(1e-3, 10, 60), {"units_in": "nT", "units_out": "mV"}
    chains = {
        "hx": filters.PoleZeroFilter(
            name="coil", zeros=[0j], poles=[-2 * np.pi * CORNER + 0j], normalization_factor=100, **sensor
        ),
        "hy": filters.FrequencyResponseTableFilter(
            name="table",
            frequencies=table,
            amplitudes=abs(coil(table)),
            phases=np.angle(coil(table)),
            **sensor,
        ),
        "ex": filters.CoefficientFilter(name="dipole", gain=DIPOLE / 1000, units_in="mV/km", units_out="mV"),
    }
    converter = filters.CoefficientFilter(name="adc", gain=COUNTS, units_in="mV", units_out="counts")
    rng = np.random.default_rng(0)
    with mth5.MTH5(file_version=request.param) as file:
        file.open_mth5(path, "w")
        survey = "s" if request.param == "0.2.0" else None
        store = (file.add_survey(survey) if survey else file).filters_group
        for one in [*chains.values(), converter]:
            store.add_filter(one)
        station = file.add_station("A", survey=survey)
        for number, start in enumerate(STARTS):
            run = station.add_run(f"run{number}")
            for name, samples in counts(rng):
                kind = Electric if name[0] == "e" else Magnetic
                about = kind(
                    component=name, sample_rate=RATE, units="counts", measurement_azimuth=AZIMUTHS[name]
                )
                about.time_period.start = start
                for stage, one in enumerate([chains.get(name, chains["ex"]), converter], 1):
                    about.add_filter(AppliedFilter(name=one.name, applied=True, stage=stage))
                run.add_channel(name, kind.__name__.lower(), samples, channel_metadata=about)
        run = file.add_station("B", survey=survey).add_run("a")
        for name, rate in {"hx": 1 / 60, "hy": 10.00064}.items():
            about = Magnetic(component=name, sample_rate=rate, units="nT")
            run.add_channel(name, "magnetic", np.arange(9), channel_metadata=about)
    return path


def test_counts_behind_a_coil_with_skewed_sensors_in_three_runs_give_the_true_impedance(archive, capfd):
    recording = sf.mt.read(archive, station="A")
    assert [len(run) for run in recording.runs("ey")] == [LENGTH] * 3
    tf = sf.mt.process(recording)
    truth = impedance(1 / tf.periods)
    errors = np.linalg.norm(tf.impedance - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
    assert (tf.periods < 50).sum() > 8
    assert errors[tf.periods < 50].max() < 0.02
    assert capfd.readouterr() == ("", "")


def test_samples_stay_on_disk_and_serve_threads_and_pickles(archive):
    small = pickle.dumps(sf.mt.read(archive, station="A").runs("hx")[0])
    assert len(small) < LENGTH
    trace, expected = pickle.loads(small), dict(counts(np.random.default_rng(0)))["hx"]
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda first: trace.samples[first : first + 512], range(0, LENGTH, 512))
    np.testing.assert_array_equal(np.concatenate(list(parts)), expected)
    np.testing.assert_allclose(trace.response(np.array([0.1])), COUNTS * coil(0.1))


def test_rates_are_unrounded_and_unset_azimuths_are_nominal(archive):
    traces = sf.mt.read(archive, station="B").traces
    assert [(one.sample_rate, one.azimuth, one.units) for one in traces] == [
        (1 / 60, None, "nT"),
        (10.00064, None, "nT"),
    ]


def test_a_truncated_file_is_refused(archive, tmp_path):
    (tmp_path / "cut.h5").write_bytes(archive.read_bytes()[:-5000])
    with pytest.raises(sf.InputError, match=r"cut\.h5: .*cut short"):
        sf.mt.read(tmp_path / "cut.h5", station="A")
