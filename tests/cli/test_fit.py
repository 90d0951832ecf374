import io
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

STACKLOSS = "stack.loss ~ Air.Flow + Water.Temp + Acid.Conc."


@pytest.fixture
def run(command):
    return partial(command, "fit")


@pytest.fixture
def line():
    """y = 1 + 2x with a little noise, and a blunder in row 8."""
    x = np.linspace(0, 1, 30)
    y = 1 + 2 * x + 0.01 * np.sin(40 * x)
    y[7] += 5
    return pd.DataFrame({"x": x, "y": y})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "line.csv"


def test_least_squares_on_stackloss_gives_the_textbook_figures(run, shared):
    result = run(shared / "tables/stackloss.csv", STACKLOSS, "--method", "ols", "--json")
    assert (result["version"], result["method"], result["n"]) == (1, "ols", 21)
    assert result["names"][1:] == ["Air.Flow", "Water.Temp", "Acid.Conc."]
    np.testing.assert_allclose(result["coef"], [-39.9197, 0.7156, 1.2953, -0.1521], atol=1e-4)


def test_the_giant_stars_are_numbered_from_one(run, shared):
    result = run(shared / "tables/starsCYG.csv", "log.light ~ log.Te", "--json")
    assert {11, 20, 30, 34} <= set(result["outliers"]) <= {7, 9, 11, 14, 20, 30, 34}


def test_rows_keep_their_numbers_and_labels_past_a_missing_value(run, line, path):
    line.loc[2, "x"] = np.nan
    line.set_axis([f"plot {number}" for number in range(101, 131)]).to_csv(path, sep=";", decimal=",")
    result = run(path, "y ~ x", "--json")
    assert (result["n"], result["dropped"], result["outliers"]) == (29, [3], [8])
    assert (result["outlier_labels"], result["outlier_reasons"]) == (["plot 108"], ["residual"])
    assert any("plot 108" in row and "residual" in row for row in run(path, "y ~ x").splitlines())


def test_weights_from_a_column_in_any_letter_case(run, line, path):
    line.assign(Weight=np.arange(1, 31)).to_csv(path, index=False)
    result = run(path, "y ~ x", "--method", "ols", "--weights", "weight", "--json")
    expected = np.polyfit(line.x, line.y, 1, w=np.sqrt(np.arange(1, 31)))
    np.testing.assert_allclose(result["coef"], expected[::-1])
    assert "Did you mean 'Weight'?" in run(path, "y ~ x", "--weights", "wieght", code=2)


def test_complex_numbers_from_standard_input(run, line, monkeypatch):
    text = line.assign(y=line.y * (1 + 1j)).to_csv(index=False).replace("j", "i")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    slope = run("-", "y ~ x", "--json")["coef"][1]
    assert slope == pytest.approx({"re": 2, "im": 2}, abs=0.02)


def test_a_stray_word_stops_only_a_fit_that_needs_the_number(run, line, path):
    line.assign(dose=["1", "2", "oops"] * 10).to_csv(path, index=False)
    assert f"{path}, column 'dose', row 3: 'oops'" in run(path, "y ~ x + dose", code=2)
    assert len(run(path, "y ~ x", "--json")["coef"]) == 2
    assert len(run(path, "y ~ x + C(dose)", "--json")["coef"]) == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["y ~ z"], "no column 'z'"), (["y ~ ("], "formula"), (["y ~ x", "--method", "best"], "huber")],
)
def test_errors_name_the_file(run, line, path, arguments, cause):
    line.to_csv(path, index=False)
    message = run(path, *arguments, code=2)
    assert message.startswith(f"error: {path}")
    assert cause in message.removeprefix(f"error: {path}")


def test_a_label_cannot_steer_the_terminal(run, line, path):
    line.set_axis([f"\x1b[2J{number}" for number in range(30)]).to_csv(path)
    printed = run(path, "y ~ x")
    assert "[2J7" in printed
    assert "\x1b" not in printed


def python(code, **environment):
    return subprocess.run(
        [sys.executable, *code], capture_output=True, text=True, env=os.environ | environment
    )


def test_help_imports_no_slow_library():
    done = python(["-X", "importtime", "-m", "steadfit", "--help"])
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "fit" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "rich", "matplotlib"}


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from steadfit.cli import app, fit\n"
        "from steadfit.kernels.compiling import kernel\n"
        "@kernel('int')\n"
        "def double(n): return 2 * n\n"
        "fit.command = lambda: print(double(21))\n"
        "app.main(['fit'])\n"
    )
    first, second = (python([script], NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stdout == second.stdout == "42\n"
    assert first.stderr.startswith("Compiling")
    assert not second.stderr
