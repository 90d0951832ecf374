"""The tables agree with the classes, and let the classes change."""

import dataclasses
import json
import pickle
import pkgutil
import subprocess
import sys
import typing
from importlib import import_module
from pathlib import Path

import pytest
from release import observe

import steadfit as sf
from steadfit import pickling
from steadfit.core.glm.families import Family
from steadfit.core.losses import Loss
from steadfit.mt.estimation.all_sections import AllSections
from steadfit.pickling import kinds
from steadfit.pickling.layout import Layout, located
from steadfit.regression.methods.method import Method

HERE = Path(__file__).parent
LAYOUTS = observe.layouts()
# The states that the pickles of 0.1 and 0.2 are turned into, and those that each later release wrote.
WRITTEN = {"0.2.0": json.loads((HERE / "stored-0.2.0.json").read_text())} | {
    path.stem: record["stored"]
    for path in (HERE.parent / "release").glob("*.json")
    if "stored" in (record := json.loads(path.read_text()))
}
CLASSES = {located(layout.home) for layout in kinds.KINDS.values()}


def attributes_of(cls):
    if dataclasses.is_dataclass(cls):
        return [one.name for one in dataclasses.fields(cls)]
    return cls._fields if issubclass(cls, tuple) else cls().get_params()


def ours(cls):
    return isinstance(cls, type) and cls.__module__.startswith("steadfit.")


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_lists_every_attribute_of_its_class(name):
    layout = LAYOUTS[name]
    cls = located(layout.home)
    assert f"{cls.__module__}:{cls.__name__}" == f"steadfit.{layout.home}"
    assert sorted([*layout.attributes.values(), *layout.rebuilt.split()]) == sorted(attributes_of(cls))
    assert layout.added.keys() <= layout.attributes.keys()
    assert not layout.attributes.keys() & set(layout.dropped.split())


@pytest.mark.parametrize("version", WRITTEN)
def test_every_state_that_was_written_can_be_read(version):
    for name, stored in WRITTEN[version].items():
        if name not in kinds.RETIRED:
            layout = LAYOUTS[name]
            assert set(stored) <= {*layout.attributes, *layout.dropped.split()}, f"{name} needs `dropped`"
            assert layout.attributes.keys() <= {*stored, *layout.added}, f"{name} needs `added`"


def test_no_class_has_two_kinds_and_every_function_is_found():
    assert len(CLASSES) == len(kinds.KINDS)
    assert not kinds.KINDS.keys() & kinds.RETIRED.keys()
    functions = [one for layout in kinds.KINDS.values() for one in (layout.save, layout.load) if one]
    assert all(
        callable(located(one)) for one in (*functions, *kinds.ERROR_RULES.values(), *kinds.RETIRED.values())
    )


def test_every_class_that_a_stored_field_can_hold_has_a_kind():
    def classes(hint):
        inner = hint if isinstance(hint, list) else typing.get_args(hint)
        return {hint} if ours(hint) else {cls for one in inner for cls in classes(one)}

    def concrete(cls):
        own = {cls} if dataclasses.is_dataclass(cls) and cls is not Family else set()
        return own.union(*(concrete(one) for one in cls.__subclasses__() if ours(one)))

    held = {Loss, Method}
    for layout in LAYOUTS.values():
        if dataclasses.is_dataclass(cls := located(layout.home)):
            hints = typing.get_type_hints(cls)
            stored = (name for name in layout.attributes.values() if name not in ("errors", "classical"))
            held |= {one for name in stored for one in classes(hints[name])}
    inner = {AllSections}  # a method that only the MT estimator runs
    assert {one for cls in held for one in concrete(cls)} - CLASSES == inner


def test_every_source_of_samples_and_every_response_has_a_kind():
    found = set()
    for package in map(import_module, ("steadfit.mt.readers", "steadfit.mt.calibration")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            found |= set(filter(ours, vars(import_module(module.name)).values()))
    lazy = {
        cls for cls in found if dataclasses.is_dataclass(cls) and {"__call__", "__getitem__"} & set(vars(cls))
    }
    assert len(lazy) > 10
    assert not lazy - CLASSES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ("huber", pickling.VERSION + 1, {"c": 1.0}),
            f"has version {pickling.VERSION + 1} .* upgrade steadfit",
        ),
        (("tukey", 1, {}), "unknown kind 'tukey'.* upgrade steadfit"),
        (("huber", 1, {"c": 1.0, "d": 2.0}), "unknown field 'd'"),
        (("huber", 1, {}), "lacks the field 'c'"),
    ],
)
def test_a_state_from_a_newer_release_is_refused(arguments, message):
    class Newer:
        def __reduce__(self):
            return pickling.restore, arguments

    with pytest.raises(sf.InputError, match=message):
        pickle.loads(pickle.dumps(Newer()))


def test_a_field_can_be_added_renamed_and_dropped(monkeypatch):
    stored = pickle.dumps(sf.LTS(coverage=0.75))
    layout = Layout(
        kinds.KINDS["lts"].home, "coverage=share starts", added={"starts": 500}, dropped="reweight"
    )
    monkeypatch.setitem(kinds.KINDS, "lts", layout)
    assert vars(pickle.loads(stored)) == {"share": 0.75, "starts": 500}


def test_importing_steadfit_loads_no_numerical_library():
    code = "import sys, steadfit; print({'numpy', 'scipy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
