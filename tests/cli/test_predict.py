import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steadfit as sf
from steadfit.cli import main

FORMULA = "y ~ site * x + ns(w, 3) + bs(z, df=4) + days(date) + month(date)"


@pytest.fixture
def frame(command):
    random, n = np.random.default_rng(0), 240
    frame = pd.DataFrame({name: random.uniform(1, 9, n).round(3) for name in "xwz"})
    frame["site"] = random.choice(["1.1", "1.10", "east", "west", "north"], n)
    frame["date"] = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.integers(0, 120, n), "D")
    frame["y"] = (frame.x * random.lognormal(0, 0.3, n) + np.sin(frame.w) + frame.site.str.len()).round(3)
    frame.to_csv("old.csv", index=False, date_format="%d/%m/%Y")
    return frame


def _read(text):
    return pd.read_csv(io.StringIO(text))


def _expected(fit, rows, **options):
    return np.column_stack([fit.predict(rows), fit.predict_interval(rows, **options)])


def test_another_process_predicts_what_the_fit_does(command, frame):
    command("fit", "old.csv", FORMULA, "--save", "model.json")
    # Alone, these rows would not tell day from month, nor the level 1.10 from 1.1.
    new = frame[frame.date.dt.day <= 12].head(3).assign(site="1.10").drop(columns="y")
    new.iloc[:, ::-1].to_csv("new.csv", index=False, date_format="%d/%m/%Y")
    words = [sys.executable, "-m", "steadfit", "predict", "model.json", "new.csv"]
    printed = _read(subprocess.run(words, capture_output=True, text=True, check=True).stdout)
    assert list(printed) == ["label", "predicted", "low", "high"]
    np.testing.assert_allclose(printed.iloc[:, 1:], _expected(sf.fit_formula(FORMULA, frame), new), rtol=1e-9)


def test_each_fault_gets_one_message(command, frame):
    command("fit", "old.csv", "y ~ site + x", "--save", "model.json")
    for text, message in {
        "site,x\nsouth,1\n": "new.csv: site has the level 'south' in row 1",
        "site,z\neast,1\n": "new.csv: there is no column 'x'",
        "site,x\neast,big\n": "column 'x'",
    }.items():
        Path("new.csv").write_text(text)
        assert message in command("predict", "model.json", "new.csv", code=2)
    assert "old.csv: is not a saved model" in command("predict", "old.csv", "model.json", code=2)
    assert "--level" in command("predict", "model.json", "old.csv", "--level", "95", code=2)
    assert "must end in .json" in command("fit", "old.csv", "y ~ x", "--save", "old.csv", code=2)


def test_labels_stay_text_and_an_incomplete_row_keeps_its_place(command, frame):
    command("fit", "old.csv", "y ~ x", "--save", "model.json")
    Path("new.csv").write_text('name,x\n=1+1,2\n"b, c",\n@d,4\n')
    printed = _read(command("predict", "model.json", "new.csv"))
    assert list(printed.label) == ["'=1+1", "b, c", "'@d"]
    assert list(printed.low.isna()) == [False, True, False]


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ big + C(k)", "y ~ x + I(site == 'east') + offset(w)"])
def test_other_kinds_of_column(formula, command, frame):
    frame = frame.assign(big=frame.x > 5, k=frame.w.round())
    frame.assign(big=frame.big.astype(str).str.upper()).to_csv("old.csv", index=False)
    command("fit", "old.csv", formula, "--save", "model.json")
    printed = _read(command("predict", "model.json", "old.csv"))
    np.testing.assert_allclose(printed.iloc[:, 1:], _expected(sf.fit_formula(formula, frame), frame), 1e-9)


def test_weights_and_the_kind_of_interval(command, frame):
    command("fit", "old.csv", "y ~ x", "--weights", "w", "--save", "model.json")
    fit = sf.fit_formula("y ~ x", frame, weights="w")
    assert "Give --weights" in command("predict", "model.json", "old.csv", code=2)
    for flags, options in (
        (["--weights", "w"], {"weights": frame.w}),
        (["--interval", "confidence", "--level", "0.5"], {"kind": "confidence", "level": 0.5}),
    ):
        printed = _read(command("predict", "model.json", "old.csv", *flags))
        np.testing.assert_allclose(printed.iloc[:, 1:], _expected(fit, frame, **options), rtol=1e-9)


def test_a_fit_of_arrays_finds_its_columns_by_name(command, frame):
    fit = sf.fit(frame[["w", "x"]].to_numpy(), frame.y.to_numpy(), offset=frame.z.to_numpy())
    fit.save("model.json")
    frame.rename(columns={"w": "x1", "x": "x2"}).to_csv("new.csv", index=False)
    printed = _read(command("predict", "model.json", "new.csv", "--offset", "z"))
    np.testing.assert_allclose(printed.predicted, fit.fitted, rtol=1e-9)


def test_a_folder_is_saved_too(command, frame):
    Path("parts").mkdir()
    for k in range(2):
        frame[k::2].to_parquet(f"parts/{k}.parquet", index=False)
    command("fit", "parts", "y ~ x + site", "--method", "ols", "--errors", "sandwich", "--save", "model.json")
    fit = sf.fit_formula("y ~ x + site", frame, "ols", errors="sandwich")
    limits = [one.predict_interval(frame, kind="confidence") for one in (sf.load("model.json"), fit)]
    np.testing.assert_allclose(*limits, rtol=1e-8)


def test_a_level_that_was_a_datetime_is_found_in_text(command, frame):
    frame = frame.assign(date=frame.date.dt.to_period("M").dt.start_time)
    frame.to_csv("new.csv", index=False)
    fit = sf.fit_formula("y ~ x + C(date)", frame)
    fit.save("model.json")
    np.testing.assert_allclose(_read(command("predict", "model.json", "new.csv")).predicted, fit.fitted)


def test_units_and_missing_codes_are_those_of_the_fit(command, frame):
    written = pd.DataFrame(
        {"y": frame.y, "mass (net)": frame.x.astype(str) + "kg", "dose": ["5 mg", "9 mg"] * 120}
    )
    written.to_csv("old.csv", index=False)
    command("fit", "old.csv", "y ~ `mass (net)` + dose", "--na", "-999", "--save", "model.json")
    truth = sf.fit_formula("y ~ x + dose", frame.assign(dose=written.dose))
    expected = truth.predict({"x": [2.5], "dose": ["9 mg"]})[0]
    for cells in (["2.5kg"], ["2.5 Kg"] * 4, ["2.5"], ["2.5kg", "-999"]):
        pd.DataFrame({"Mass (net)": cells, "dose": "9 mg"}).to_csv("new.csv", index=False)
        predicted = list(_read(command("predict", "model.json", "new.csv")).predicted)
        assert predicted == pytest.approx(
            [np.nan if cell == "-999" else expected for cell in cells], nan_ok=True
        )
    for model in (sf.load("model.json"), sf.fit_formula("y ~ `mass (net)`", written)):
        for count in (1, 4):
            with pytest.raises(sf.InputError, match="is in g, and was in kg"):
                model.predict({"mass (net)": ["2500g"] * count, "dose": ["9 mg"] * count})
        with pytest.warns(sf.SteadfitWarning, match="taken to be in kg"):
            model.predict({"mass (net)": [2.5], "dose": ["9 mg"]})


def test_rows_that_are_not_estimable_are_told_from_incomplete_ones(command, frame, capsys):
    frame["high"] = np.where((frame.site != "east") & (frame.w > 5), "yes", "no")
    frame.to_csv("old.csv", index=False)
    command("fit", "old.csv", "y ~ site * high + bs(z, df=4)", "--save", "model.json")
    Path("new.csv").write_text("site,high,z\neast,yes,5\neast,no,12\nwest,yes,\n")
    with pytest.raises(SystemExit):
        main(["predict", "model.json", "new.csv"])
    out, err = capsys.readouterr()
    assert _read(out).isna().sum(axis=1).tolist() == [3, 0, 3]
    for words in ("not estimable", "beyond its boundary knots", "for 1 row with a missing value"):
        assert err.count(words) == 1
