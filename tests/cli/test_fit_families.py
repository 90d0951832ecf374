import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import steadfit as sf


@pytest.fixture
def frame(command):
    random = np.random.default_rng(0)
    x, n = random.standard_normal(600), random.integers(1, 9, 600)
    sick = np.where(random.random(600) < special.expit(x), "yes", "no")
    counts = {"s": random.binomial(n, special.expit(x)), "visits": random.poisson(n * np.exp(x / 2))}
    frame = pd.DataFrame({"x": x, "n": n, "sick": sick, "code": 1 + (sick == "yes"), **counts})
    frame = frame.sort_values("sick", ignore_index=True)  # so that a part of the folder has one class
    frame.to_csv("t.csv", index=False)
    Path("parts").mkdir()
    for k in range(3):
        frame[200 * k : 200 * k + 200].to_parquet(f"parts/{k}.parquet")
    return frame


@pytest.mark.parametrize(
    ("formula", "family", "trials"),
    [
        ("sick ~ x", "binomial", None),
        ("code ~ x", "binomial", None),
        ("s ~ x + offset(n / 9)", "binomial", "n"),
        ("s ~ x", "binomial", 8),
        ("cbind(s, n - s) ~ x", "binomial", None),
        ("visits ~ x + offset(log(n))", "poisson", None),
    ],
)
def test_a_file_and_a_folder_give_what_python_gives(command, frame, formula, family, trials):
    fit = sf.fit_formula(formula, frame, family=family, trials=trials)
    for source in ("t.csv", "parts"):
        found = command(
            "fit", source, formula, "--json", "--family", family, *["--trials", trials] * bool(trials)
        )
        assert found["family"] == family and found["notes"] == list(fit.notes)
        assert found["coef"] == pytest.approx(fit.coef, abs=1e-6)
        assert found["ratios"][1]["high"] == pytest.approx(np.exp(fit.conf_int()[1, 1]), rel=1e-5)


def test_infinite_degrees_of_freedom_are_null(command, frame):
    found = command("fit", "t.csv", "sick ~ x", "--json", "--family", "binomial", "--method", "ols")
    assert found["dof"] is None and found["classes"] == ["no", "yes"]


def test_labelled_codes_are_named_by_their_labels(command, frame):
    frame.to_stata("t.dta", value_labels={"code": {1: "well", 2: "ill"}})
    assert "chance of 'ill', as against 'well'" in command("fit", "t.dta", "code ~ x", "--family", "binomial")


def test_a_saved_family_predicts_on_either_scale(command, frame):
    options = "--family", "binomial", "--weights", "n", "--save", "m.json", "--rows", "rows.csv"
    coef = command("fit", "t.csv", "sick ~ x", "--json", *options)["coef"]
    link, chance = (
        pd.read_csv(io.StringIO(command("predict", "m.json", "t.csv", "--scale", scale)), index_col=0)
        for scale in ("link", "response")
    )
    assert link.predicted.to_numpy() == pytest.approx(coef[0] + coef[1] * frame.x.to_numpy(), abs=1e-6)
    assert chance.to_numpy() == pytest.approx(special.expit(link.to_numpy()), abs=1e-6)
    rows = pd.read_csv("rows.csv")
    assert set(rows.family) == {"binomial"}
    assert rows.fitted.to_numpy() == pytest.approx(chance.predicted.to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), 'give the family "binomial"'),
        (("--family", "logistic"), "family must be one of"),
        (("--family", "logit"), "is a link"),
        (("--trials", "n"), "--trials goes with --family binomial"),
        (("--family", "binomial", "--trials", "2.5"), "a whole number"),
        (("--family", "binomial", "--trials", "m"), "--trials: "),
    ],
)
def test_bad_options_are_named(command, frame, options, message):
    assert message in command("fit", "t.csv", "sick ~ x", *options, code=2)
