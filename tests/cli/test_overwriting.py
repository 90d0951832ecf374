"""No command writes over one of its inputs, however that was named."""

import gzip
import os
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steadfit as sf
from steadfit.cli import main
from steadfit.mt.readers.discovery.sources import recording_files
from steadfit.support.overwriting import check_outputs

PROCESS = "mt process --rate 1 --method ols --periods 8,16"
COIL = "Hz,mV/nT,degrees\n0.001,1,0\n1,1,0\n100,1,0\n"
LINKS = pytest.mark.parametrize("link", [os.symlink, os.link], ids=["symbolic", "hard"])


def snapshot():
    return {
        path: (path.is_symlink(), path.read_bytes() if path.is_file() else None) for path in Path().rglob("*")
    }


@pytest.fixture
def refused(command):
    """Runs a command that must exit with 2 and one line, and change nothing. It gives that line."""

    def run(line, *more):
        before = snapshot()
        message = command(*line.split(), *more, code=2)
        assert snapshot() == before
        return message

    return run


@pytest.fixture
def table(command):
    frame = pd.DataFrame({"y": [i + i % 7 for i in range(50)], "x": range(50)})
    frame.to_csv("t.csv", index=False)
    return frame


@pytest.fixture
def raw(command):
    made = sf.mt.simulate(2**11, 1.0)
    for name, recording in {"raw/site.csv": made.local, "far/base.csv": made.remote}.items():
        Path(name).parent.mkdir()
        pd.DataFrame({one: recording[one] for one in recording.channels}).to_csv(name, index=False)
    Path("coils").mkdir()
    Path("coils/893.csv").write_text(COIL)
    return made


@LINKS
@pytest.mark.parametrize(
    "line",
    [
        "fit t.csv y~x --rows out.csv",
        "fit t.csv y~x --report out.html",
        "fit t.csv y~x --save out.json",
        "distances t.csv -o out.png",
        "views t.csv y~x -o out.png",
    ],
)
def test_a_link_to_the_table_is_the_table(table, refused, line, link):
    link("t.csv", output := line.split()[-1])
    assert f"{output}: is the input file (t.csv)" in refused(line)


def test_a_default_figure_is_an_output(table, refused):
    Path("t.csv").rename("t-views.png")
    Path("t.csv").symlink_to("t-views.png")
    assert "t-views.png: is the input file" in refused("views t.csv y~x")


def test_redirected_standard_input_is_an_input(table, command, refused, monkeypatch):
    with Path("t.csv").open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert "t.csv: is the input file (standard input)" in refused("fit - y~x --rows t.csv")
        Path("rows.csv").write_text("earlier")
        command("fit", "-", "y~x", "--rows", "rows.csv")
    assert len(pd.read_csv("rows.csv")) == len(table)


def test_a_folder_s_parquet_files_are_inputs(table, command, refused):
    Path("parts").mkdir()
    table.to_parquet("model.json")
    Path("parts/a.parquet").symlink_to("../model.json")
    assert "is the input file" in refused("fit parts y~x --save model.json")
    for _ in range(2):
        command("fit", "parts", "y~x", "--method", "ols", "--save", "parts/model.json")


@pytest.mark.parametrize(
    ("line", "appended"),
    [
        ("predict model.json t.csv", "t.csv"),
        ("predict model.json t.csv", "model.json"),
        ("fit t.csv y~x", "t.csv"),
        ("fit t.csv y~x --save model.json", "model.json"),
        ("mt info raw --rate 1", "raw/site.csv"),
        (f"{PROCESS} raw -o site.edi", "raw/site.csv"),
    ],
)
def test_redirected_standard_output_is_an_output(table, raw, refused, monkeypatch, line, appended):
    sf.fit_formula("y ~ x", table, "ols").save("model.json")
    with Path(appended).open("a") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        message = refused(line)
    assert message.startswith("error: standard output: is ")
    assert appended in message


@LINKS
@pytest.mark.parametrize(
    ("line", "first", "second"),
    [
        ("fit t.csv y~x --rows a.csv --report a.html", "a.csv", "a.html"),
        (f"{PROCESS} raw -o a.edi", "a.edi", "a.png"),
        ("demo --out .", "demo.png", "storm.edi"),
    ],
)
def test_two_outputs_are_not_one_file(table, raw, refused, line, first, second, link):
    Path(first).write_text("earlier")
    link(first, second)
    assert f"{second}: is the same file as the output {first}" in refused(line)


def test_outputs_that_do_not_exist_yet_are_compared_by_their_real_paths(table):
    Path("b.html").symlink_to("a.csv")
    with pytest.raises(sf.InputError, match="same file as the output"):
        check_outputs(["a.csv", "b.html"])
    with pytest.raises(sf.InputError, match="also an input"):
        check_outputs(["new/../t.csv"], ["t.csv"])


@pytest.mark.parametrize(
    "arguments",
    [
        "raw -o raw/site.csv",
        "raw/s* -o raw/site.csv",
        "./raw/site.csv -o far/../raw/site.csv",
        "raw --remote far -o far/base.csv",
        "raw --remote far/b* -o far/base.csv",
        "raw far --station site --remote base -o far/base.csv",
        "raw far --station site -o far/base.csv",
        "raw --calibration coils -o coils/893.csv",
        "raw --calibration hx=coils/893.csv -o coils/893.csv",
        "raw coils/893.csv -o coils/893.csv",
    ],
)
def test_a_recording_or_a_calibration_is_not_replaced(raw, refused, arguments):
    assert f"{arguments.split()[-1]}: is also an input" in refused(f"{PROCESS} {arguments}")


@LINKS
@pytest.mark.parametrize("output", ["a.edi", "a.png", "a.html"])
def test_each_output_of_a_station_is_checked(raw, refused, output, link):
    link("raw/site.csv", output)
    assert f"{output}: is also an input" in refused(f"{PROCESS} raw -o a.edi --report a.html")


@pytest.mark.parametrize("suffix", [".edi", ".j", ".xml", ".zmm", ".csv"])
def test_an_earlier_result_among_the_recordings_is_replaced(raw, command, suffix):
    output = Path(f"raw/result{suffix}")
    line = [*PROCESS.split(), "-o", output, "--report", "raw/result.html", "--json"]
    first = command(*line, "raw")
    for files in (["raw"], sorted(Path("raw").iterdir())):
        os.utime(output, (0, 0))
        assert command(*line, *files) == first
        assert output.stat().st_mtime > 0


def test_a_compressed_recording_is_no_copy_of_its_result(raw, command):
    Path("raw/site.csv.gz").write_bytes(gzip.compress(Path("raw/site.csv").read_bytes()))
    Path("raw/site.csv").unlink()
    line = [*PROCESS.split(), "raw", "-o", "raw/site.csv"]
    assert command(*line) == command(*line)


@pytest.mark.parametrize(
    ("logger", "recording", "metadata"),
    [
        ("ats", ".ats", ".xml"),
        ("atss", ".atss", ".json"),
        ("miniseed", ".mseed", ".xml"),
        ("mtu5a", ".ts", ".tbl"),
        ("mtu5c", ".td", "recmeta.json"),
    ],
)
def test_metadata_that_was_not_named_is_an_input(refused, shared, logger, recording, metadata):
    (folder := Path("site").absolute()).mkdir()
    recorders = vars(import_module(f"loggers.{logger}"))
    next(one for name, one in recorders.items() if name.startswith("record"))(folder, shared)
    files = [path for path in Path().rglob("*") if path.is_file()]
    samples = [path for path in files if path.suffix.lower().startswith(recording)]
    described = next(path for path in files if path.name.lower().endswith(metadata))
    os.link(described, "out.xml")
    assert "out.xml: is also an input" in refused("mt process -o out.xml", *samples)

    result(name := samples[0].with_name("result.xml"))
    assert name.name not in {path.name for path in recording_files(["site"])}


def result(path):
    impedance = np.tile([[0, 1 + 1j], [-1 - 1j, 0]], (2, 1, 1))
    covariance = np.tile(np.eye(4), (2, 1, 1))
    sf.mt.TransferFunction(periods=np.array([1.0, 10]), impedance=impedance, impedance_cov=covariance).write(
        path
    )


def test_export_refuses_only_what_it_reads(command, refused):
    Path("out").mkdir()
    result("out/a.edi")
    result("out/b.xml")  # which would draw a warning
    assert "is also an input" in refused("mt export out -o out/a.edi")
    os.link("out/a.edi", "a.dat")
    with pytest.raises(sf.InputError, match="also an input"):
        sf.mt.export(iter(["out"]), "a.dat")
    for _ in range(2):
        command("mt", "export", "out", "-o", "out/a.csv")


SURVEY = """
[stations.A]
files = "raw"
rate = 1
remote = "far"
calibration.hx = "coils/893.csv"
"""


@LINKS
@pytest.mark.parametrize("source", ["survey.toml", "raw/site.csv", "far/base.csv", "coils/893.csv"])
@pytest.mark.parametrize("output", ["A.edi", "A.png", "index.html", ".steadfit/A.result.json"])
def test_a_survey_leaves_its_inputs_alone(raw, refused, source, output, link):
    Path("survey.toml").write_text(SURVEY)
    (path := Path("results", output)).parent.mkdir(parents=True)
    link(Path(source).absolute(), path)
    assert f"{path}: is also an input" in refused("mt survey survey.toml")
    with pytest.raises(sf.InputError, match="also an input"):
        sf.run_survey("survey.toml")


def test_a_survey_does_not_rename_a_recording_that_has_a_result_s_name(raw, refused):
    Path("survey.toml").write_text(SURVEY)
    Path("raw/A.edi").write_bytes(Path("raw/site.csv").read_bytes())
    assert "A.edi: is also an input" in refused("mt survey survey.toml -o raw")


def test_a_survey_runs_twice_into_its_recordings_folder(raw, capsys, monkeypatch):
    Path("survey.toml").write_text('output = "raw"\n[stations.A]\nfiles = "raw"\nrate = 1\nmethod = "ols"')
    assert list(sf.run_survey("survey.toml", workers=1).results) == ["A"]
    monkeypatch.setattr("steadfit.mt.readers.discovery.sources.recognise", None)  # no recording is opened
    with pytest.raises(SystemExit) as stop:
        main(["mt", "survey", "survey.toml"])
    assert stop.value.code == 0
    assert "A: unchanged, skipped" in capsys.readouterr().err
