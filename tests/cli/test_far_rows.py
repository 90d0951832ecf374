"""`--far-rows` is `far_rows` of `BoundedInfluence`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steadfit as sf


@pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
@pytest.mark.parametrize("file", ["t.csv", "parts"])
def test_fit_weighs_or_rejects_a_good_leverage_point(command, file):
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(size=99), 12]
    frame = pd.DataFrame({"x": x, "y": 2 * x + np.r_[rng.normal(size=99), 0]})
    frame.to_csv("t.csv", index=False)
    Path("parts").mkdir()
    frame.to_parquet("parts/a.parquet")
    printed = {}
    for choice in ("weigh", "reject"):
        fit = sf.fit_formula("y ~ x", frame, sf.BoundedInfluence(far_rows=choice))
        assert fit.outliers[-1] == (choice == "reject")
        printed[choice] = command("fit", file, "y ~ x", "--far-rows", choice, "--save", "model.json")
        np.testing.assert_allclose(sf.load("model.json").coef, fit.coef, rtol=1e-6)
    assert command("fit", file, "y ~ x") == printed["weigh"] != printed["reject"]


@pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
def test_mt_process_takes_it_and_records_it(command):
    local = sf.mt.simulate(2**12, 1.0).local
    pd.DataFrame({name: local[name] for name in local.channels}).to_csv("site.csv", index=False)
    command(
        *[
            "mt",
            "process",
            "site.csv",
            "--rate",
            "1",
            "--periods",
            "8,16",
            "--far-rows",
            "reject",
            "-o",
            "out.edi",
        ]
    )
    back, recording = sf.mt.read_result("out.edi"), sf.mt.read("site.csv", sample_rate=1)
    rejecting, weighing = (
        sf.mt.process(recording, method=sf.BoundedInfluence(far_rows=choice), periods=[8, 16]).impedance
        for choice in ("reject", "weigh")
    )
    np.testing.assert_allclose(back.impedance, rejecting, rtol=1e-6)
    assert not np.allclose(back.impedance, weighing, rtol=1e-6)
    assert back.settings["far_rows"] == "reject"


@pytest.mark.parametrize("line", ["fit t.csv y~x", "mt process site.csv -o out.edi"])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--far-rows reject --method mm", "--far-rows belongs to the method bi, not to mm"),
        ("--far-rows drop", "--far-rows must be one of 'weigh', 'reject', not 'drop'"),
    ],
)
def test_a_bad_choice_is_refused_before_any_file_is_read(command, line, options, message):
    assert message in command(*line.split(), *options.split(), code=2)
