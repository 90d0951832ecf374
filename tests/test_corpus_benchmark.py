"""The corpus section of `make accuracy`, on made-up tables with the corpus's own scorer."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from samples import linear

from benchmarks import corpus


@pytest.fixture
def folder(shared, tmp_path):
    """Two linear tables and one of counts. No fit can reach the loss that the second is given."""
    if not (script := shared / "corpus" / "score.py").exists():
        pytest.skip("the corpus is absent")
    (tmp_path / "score.py").symlink_to(script)
    X, y = linear(0, 200, 1)
    table = pd.DataFrame({"y": y + 5 * (np.arange(200) % 2), "x1": X[:, 0], "f1": ["a", "b"] * 100})
    counts = table.assign(y=np.random.default_rng(0).poisson(np.exp(1 + table.x1 / 2)))
    for family, rows in (("linear", table), ("poisson", counts)):
        (tmp_path / family).mkdir()
        rows.to_csv(tmp_path / family / "t.csv", index=False)
    index = {
        "file": ["linear/t.csv", "linear/t.csv", "poisson/t.csv"],
        "table": ["easy", "impossible", "counts"],
        "lad_loss": [0.8, 0.1, np.nan],
    }
    pd.DataFrame(index).to_csv(tmp_path / "index.csv", index=False)
    return tmp_path


def printed(capsys, title):
    lines = (re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines())
    return next(cells[1:] for cells in lines if cells[0] == title)


def test_counts_failures_and_says_that_r_is_absent(folder, capsys, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    corpus.show(True, folder)
    assert printed(capsys, "all six") == ["6", "6", "absent"]


def test_lmrob_is_scored_alike_and_its_errors_fail(folder):
    X, y = linear(0, 200, 2)
    fits = corpus.lmrob([np.column_stack([np.inf + y, X]), np.column_stack([y, X, X[:, 0]])])
    if fits is None:
        pytest.skip("robustbase is absent")
    assert np.isnan(fits[0]).all()
    assert fits[1] == pytest.approx([1, 1, 1, 0], abs=0.25)
    score = corpus.scorer(folder)
    expected = {kind: ["impossible"] for kind in score.LINEAR_KINDS}
    assert corpus.lmrob_failures(folder, score) == {"raised": [], **expected}


def test_says_that_the_corpus_is_absent(tmp_path, capsys):
    corpus.show(True, tmp_path)
    assert capsys.readouterr().out.strip().endswith("absent")
