import json

import pytest

from steadfit.cli import main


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
