import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread


def test_distances_finds_the_leverage_points_of_hbk(command, shared, tmp_path):
    result = command("distances", shared / "tables" / "hbk.csv", "x1", "X2", "X3", "--json")
    assert result["outliers"] == list(range(1, 15))
    assert len(result["distances"]) == 75
    assert imread(tmp_path / "hbk-distances.png").std() > 0


def test_distances_takes_the_numeric_columns_and_refuses_a_named_one_of_words(command, shared):
    path = shared / "tables" / "Animals2.csv"
    assert "r with body" in command("distances", path, "--method", "mve")
    assert "none in species" in command("distances", path, "species", "body", code=2)
    assert "must end in .png" in command("distances", path, "-o", "figure.doc", code=2)


def test_views_finds_the_direction(command, tmp_path):
    frame = pd.DataFrame(np.exp(np.random.default_rng(0).standard_normal((300, 2))), columns=["a", "b"])
    frame.assign(y=(frame.a + 2 * frame.b) ** 3, site=["north", "south"] * 150).to_csv("t.csv", index=False)
    result = command("views", "t.csv", "y ~ a + b + site", "--json", "-o", "out.png")
    assert len(result["views"]) == 10
    assert result["best"]["coef"][1] / result["best"]["coef"][0] == pytest.approx(2, abs=0.1)
    assert imread(tmp_path / "out.png").std() > 0
    assert "best" in command("views", "t.csv", "y ~ a + b")
