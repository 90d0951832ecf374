"""Every reader gives back the earth that its logger recorded."""

import pickle
import pkgutil
from importlib import import_module

import loggers
import pytest

import steadfit as sf
from steadfit.mt.readers.discovery.formats import FORMATS

RECORDERS = {
    f"{module.name}.{name}": function
    for module in pkgutil.iter_modules(loggers.__path__)
    for name, function in vars(import_module(f"loggers.{module.name}")).items()
    if name.startswith("record")
}


@pytest.mark.parametrize("name", RECORDERS)
def test_a_known_earth_comes_back_through_the_stated_chain(name, tmp_path, shared):
    (folder := tmp_path / "site").mkdir()
    options = RECORDERS[name](folder, shared)
    recording = pickle.loads(pickle.dumps(sf.mt.read(folder, **options)))
    tf = sf.mt.process(recording, method="ols", despike=False, mains=None)
    assert loggers.is_the_earth(tf), (tf.periods, tf.impedance, tf.tipper, tf.notes)
    assert "not_calibrated" not in tf.settings


def test_every_format_has_a_logger():
    assert {name.partition(".")[0] for name in RECORDERS} == {name.rpartition(".")[2] for name in FORMATS}
