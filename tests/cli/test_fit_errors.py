import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf


@pytest.fixture
def frame(command):
    random, n = np.random.default_rng(0), 300
    frame = pd.DataFrame({"z": random.normal(size=n), "firm": random.choice([*"0123456789", "x"], n)})
    shock = random.normal(size=n)
    frame["x"] = frame.z + shock
    frame["y"] = 2 * frame.x + shock + (frame.firm < "5")
    frame.to_csv("t.csv", index=False)
    return frame


def _fit(command, formula, *flags):
    return command("fit", "t.csv", formula, "--method", "ols", "--json", *flags)


def test_groups_give_the_jackknife_and_leave_the_dot(command, frame):
    found = _fit(command, "y ~ . - z", "--groups", "FIRM")
    slopes = [np.polyfit(*frame[frame.firm != one][["x", "y"]].T.values, 1)[0] for one in set(frame.firm)]
    assert found["names"] == ["Intercept", "x"]
    assert found["stderr"][1] == pytest.approx(np.std(slopes) * 10**0.5, rel=0.05)


def test_instruments(command, frame):
    slope = frame.z.cov(frame.y) / frame.z.cov(frame.x)
    assert _fit(command, "y ~ x", "--instruments", "z")["coef"][1] == pytest.approx(slope)
    assert "--instruments: there is no column 'q'" in command(
        "fit", "t.csv", "y ~ x", "--instruments", "z, q", code=2
    )


def test_errors_and_lags(command, frame):
    peer = smf.ols("y ~ x", frame)
    assert _fit(command, "y ~ x", "--errors", "sandwich")["stderr"] == pytest.approx(list(peer.fit().HC3_se))
    found = _fit(command, "y ~ x", "--errors", "hac", "--lags", "4")
    assert found["stderr"] == pytest.approx(list(peer.fit("pinv", "HAC", {"maxlags": 4}).bse), rel=0.03)
    assert "4 lags" in found["errors"]


def test_time_orders_the_rows_within_groups(command, frame):
    frame = frame.sort_values("firm")
    frame["day"] = pd.date_range("2020-01-01", periods=300).strftime("%d/%m/%Y")
    frame.sample(frac=1, random_state=0).to_csv("t.csv", index=False)
    settings = {"maxlags": 4, "groups": frame.firm.factorize()[0], "use_correction": "hac"}
    found = _fit(command, "y ~ . - z", "--errors", "hac", "--lags", "4", "--time", "DAY", "--groups", "firm")
    assert found["stderr"] == pytest.approx(
        list(smf.ols("y ~ x", frame).fit("pinv", "hac-panel", settings).bse)
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--errors white", "error: --errors must be one of"),
        ("--time when", "--time: there is no column 'when'"),
        ("--lags 3", "error: --lags is a setting of --errors hac"),
        ("--errors hac --groups firm", "error: --errors hac takes no account of groups"),
    ],
)
def test_flags_that_do_not_agree(flags, message, command, frame):
    assert message in command("fit", "t.csv", "y ~ x", *flags.split(), code=2)
