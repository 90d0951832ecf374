import socket

import distributed
import numpy as np
import pandas as pd
import pytest
from samples import linear

from steadfit.support import cluster
from steadfit.tables.formats import folder

FORMULA = "y ~ a + log(b) + site"


@pytest.fixture
def frame(command, tmp_path, monkeypatch):
    """Twelve files, of which the first hold all the bad rows and the last a level of its own."""
    monkeypatch.setattr(folder, "PART_ROWS", 1000)
    X, y = linear(0, 24_000, 2)
    frame = pd.DataFrame({"y": y, "a": X[:, 0], "b": np.exp(X[:, 1]), "site": ["p", "q"] * 12_000, "w": 2.0})
    frame.loc[:3999, "a"] += 15
    frame.loc[23_990:, "site"] = "rare"
    frame.loc[5000, "b"] = np.nan
    (tmp_path / "parts").mkdir()
    for k in range(12):
        frame[2000 * k : 2000 * k + 2000].to_parquet(f"parts/part.{k}.parquet", row_group_size=600)
    frame.to_parquet("whole.parquet")
    return frame


def assert_same(ours, whole):
    for name in ("names", "n", "outliers", "outlier_reasons", "dropped"):
        assert ours[name] == whole[name]
    assert ours["coef"] == pytest.approx(whole["coef"], abs=1e-6)


def test_a_folder_gives_what_one_file_gives(command, frame):
    options = FORMULA, "--json", "--weights", "w"
    assert_same(command("fit", "parts", *options), command("fit", "whole.parquet", *options))
    assert "site[T.rare]" in command("fit", "parts", FORMULA, "--method", "mm")


def test_a_folder_is_fitted_on_a_scheduler(command, frame):
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as running:
        ours = command("fit", "parts", FORMULA, "--json", "--scheduler", running.scheduler_address)
        assert running.scheduler.n_tasks > 100
    assert_same(ours, command("fit", "whole.parquet", FORMULA, "--json"))


def test_folders_named_key_equals_value_are_a_column(command, frame):
    frame.to_parquet("hive", partition_cols=["site"])
    assert command("fit", "hive", FORMULA, "--json")["coef"][:3] == pytest.approx([1, 1, 1], abs=0.05)


def test_faults_name_their_file(command, frame, tmp_path, monkeypatch):
    frame[:50].assign(b=-1.0).to_parquet("parts/part.3.parquet")
    assert "part.3.parquet: log(b) is undefined" in command("fit", "parts", FORMULA, code=2)
    frame[:50].drop(columns="a").to_parquet("parts/part.3.parquet")
    assert "part.3.parquet: has no column 'a'" in command("fit", "parts", FORMULA, code=2)
    (tmp_path / "parts" / "part.3.parquet").write_bytes(b"PAR1 cut short")
    assert "part.3.parquet" in command("fit", "parts", FORMULA, code=2)

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler answers" in command("fit", "parts", FORMULA, "--scheduler", address, code=2)
