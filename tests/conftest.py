import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from steadfit.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data that stands beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "tables").is_dir():
        reason = "the folder of public data, ../shared, is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the program in an empty folder. It gives the output, or for an expected failure the one message."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, arguments)])
        out, err = capsys.readouterr()
        assert stop.value.code == code, err
        if code:
            assert not out
            assert err.count("\n") == 1
            return err
        return json.loads(out) if "--json" in arguments else out

    return run
