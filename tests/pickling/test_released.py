"""What 0.1 and 0.2 stored opens, whatever becomes of the classes. `tests/release` has the usual results."""

import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pickling import cases

import steadfit as sf
from steadfit.pickling import kinds, released
from steadfit.pickling.layout import located
from steadfit.survey import encoding

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")

RECORDS = Path(__file__).parents[1] / "release"
with zipfile.ZipFile(Path(__file__).with_name("rare-0.2.0.zip")) as archive:
    RARE = {name: archive.read(name) for name in archive.namelist()}
VERSIONS = RARE.pop("versions").decode()
WITHOUT_WEIGHTS = "dask/schweppe, by cloudpickle"


def opened(name):
    if name.startswith("dask") and VERSIONS != cases.VERSIONS:
        pytest.skip(f"its graph is that of {VERSIONS}")
    return pickle.loads(RARE[name])


@pytest.mark.parametrize("name", [name for name in RARE if name != WITHOUT_WEIGHTS])
def test_a_rare_fit_gives_the_numbers_that_it_gave(name):
    fit, expected = opened(name)
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        assert one.summary(None)
        found = cases.numbers(one, 10)
        for member, values in expected.items():
            assert_allclose(found[member], values, rtol=1e-6, atol=1e-7, err_msg=member)


def test_a_dask_fit_that_held_local_functions_says_what_it_cannot_do():
    fit, expected = opened(WITHOUT_WEIGHTS)
    assert fit.summary()
    assert_allclose(fit.predict_interval(np.ones((2, 2)), kind="confidence"), expected["interval"])
    for use in (fit.weights.compute, lambda: pickle.dumps(fit)):
        with pytest.raises(sf.InputError, match="fit it again"):
            use()


def test_no_old_name_has_passed_to_another_class():
    classes = {located(layout.home) for layout in kinds.KINDS.values()}
    for module, names in released.MODULES.items():
        for path in (f"{module}:{name}" for name in names):
            found, wanted = located(path), released.successor(path)
            # Any class that pickle fills without help can hold a part, if it has the methods that are named.
            is_part = isinstance(wanted, type) and issubclass(wanted, released._Attributes)
            is_part = is_part and found not in classes
            is_part = is_part and all(hasattr(found, one) for one in vars(wanted) if one[0] != "_")
            assert found is wanted or is_part, path


def test_a_name_that_was_never_pickled_is_still_an_error():
    with pytest.raises(ImportError):
        from steadfit.core.losses import Tukey  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import steadfit.core.nothing  # noqa: F401


def stored_station():
    with zipfile.ZipFile(RECORDS / "0.2.0.zip") as archive:
        states = [
            json.loads(archive.read(one))
            for one in archive.namelist()
            if "/.steadfit/" in one and one.endswith(".json")
        ]
    (transfer,) = (state["transfer"] for state in states if "transfer" in state)
    return transfer


def test_a_survey_s_result_of_format_1_is_read_and_is_written_without_classes():
    tf = encoding.decoded(stored_station())
    assert tf.station == "A" and np.isfinite(tf.impedance).all()
    text = json.dumps(encoding.encoded(tf))
    assert "steadfit." not in text
    assert_allclose(encoding.decoded(json.loads(text)).impedance, tf.impedance)
    assert encoding.decoded(json.loads(text.replace('"version": 1', '"version": 99'))) is None
    assert encoding.decoded(json.loads(json.dumps(stored_station()).replace("TransferF", "F"))) is None


SCRIPT = """
import json, pickle, sys, zipfile
import steadfit
from steadfit.survey.encoding import decoded

assert steadfit.__file__.startswith(sys.argv[1])
old = zipfile.ZipFile(sys.argv[2])
for tf in (pickle.loads(old.read("pickles/transfer function"))[0], pickle.load(open("new", "rb"))):
    print(type(tf).__name__, type(tf.skipped[0]).__name__, *sorted(vars(tf._inspection)))
print(type(decoded(json.load(open("station")))).__name__)
print(pickle.loads(b"csteadfit.mt.stage\\nDelay\\n)\\x81}Vseconds\\nF2\\nsb."))
"""


def test_classes_can_be_renamed_moved_and_deleted_by_editing_the_kinds_alone(tmp_path):
    source = tmp_path / "steadfit"
    shutil.copytree(Path(sf.__file__).parent, source, ignore=shutil.ignore_patterns("__pycache__"))
    (source / "mt/transfer.py").rename(source / "mt/estimated.py")
    for path in source.rglob("*.py"):
        text = path.read_text("utf-8")
        if path.name != "released.py":
            text = text.replace("SkippedPeriod", "Refusal").replace("mt.transfer", "mt.estimated")
            text = text.replace("Delay", "Lag")
        if path.name == "inspection.py":
            text = text.replace("    laws: ", "    distributions: ")
        if path.name == "kinds.py":
            text = text.replace("weights laws", "weights laws=distributions")
            text += '\ndel KINDS["delay"]\nRETIRED["delay"] = "pickling.kinds:as_gain"\n'
            text += 'as_gain = lambda state: KINDS["gain"].build({"factor": state["seconds"]})\n'
        path.write_text(text, "utf-8")
    with zipfile.ZipFile(RECORDS / "0.2.0.zip") as archive:
        (tmp_path / "new").write_bytes(
            pickle.dumps(pickle.loads(archive.read("pickles/transfer function"))[0])
        )
    (tmp_path / "station").write_text(json.dumps(stored_station()))
    command = [sys.executable, "-c", SCRIPT, str(tmp_path), str(RECORDS / "0.2.0.zip")]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    lines = ["TransferFunction Refusal conditions distributions edges weights"] * 2
    assert ended.stdout.splitlines() == [*lines, "TransferFunction", "Gain(factor=2.0)"], ended.stderr
