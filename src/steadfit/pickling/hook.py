"""An import hook that ties the tables to each module as it is loaded, so that no lower package needs them.

The class of each kind pickles as its state, and takes the attributes that 0.1 and 0.2 pickled. A module
answers for the names that it had in those releases, even if the module itself is gone.
"""

import copyreg
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from steadfit.pickling import VERSION, released, restore, state_of
from steadfit.pickling.kinds import KINDS

_PREFIX = "steadfit."


def install() -> None:
    """Call it before any module of the tables is imported."""
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def __init__(self) -> None:
        self.old = {_PREFIX + module for module in released.MODULES}
        self.homes = {_PREFIX + layout.home.partition(":")[0] for layout in KINDS.values()}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.old and name not in self.homes:
            return None
        others = (one for one in sys.meta_path if not isinstance(one, _Finder) and hasattr(one, "find_spec"))
        spec = next(filter(None, (one.find_spec(name, path, target) for one in others)), None)
        # A folder that holds only stale bytecode is found as a package without a loader.
        if spec is None or spec.loader is None:
            spec = ModuleSpec(name, None, is_package=True) if name in self.old else None
        if spec is not None:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Without an inner loader it makes an empty module."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def create_module(self, spec: ModuleSpec) -> Any:
        return self.inner.create_module(spec) if self.inner else None

    def exec_module(self, module: ModuleType) -> None:
        if self.inner:
            self.inner.exec_module(module)
        place = module.__name__.removeprefix(_PREFIX)
        if released.MODULES.get(place):
            vars(module)["__getattr__"] = partial(_attribute, place, vars(module).get("__getattr__"))
        for kind, layout in KINDS.items():
            home, _, name = layout.home.partition(":")
            if home == place:
                _register(kind, vars(module)[name])


def _attribute(place: str, own: Any, name: str) -> Any:
    if name in released.MODULES[place]:
        return released.successor(f"{place}:{name}")
    if own:
        return own(name)
    raise AttributeError(f"module {_PREFIX + place!r} has no attribute {name!r}")


def _register(kind: str, cls: Any) -> None:
    """`copyreg` passes over subclasses, so a user's own class keeps its type."""

    def take_attributes(self: object, attributes: dict[str, Any]) -> None:
        if type(self) is cls and not KINDS[kind].is_open:
            released.become(self, kind, attributes)
        else:
            vars(self).update(released.defaults(kind) | vars(self) | attributes)

    copyreg.pickle(cls, partial(_reduced, kind))
    if not issubclass(cls, tuple):
        cls.__setstate__, cls.__copy__ = take_attributes, _shallow_copy


def _reduced(kind: str, value: Any) -> Any:
    """An open kind's other attributes are set afterwards, because they may refer back to it."""
    layout, call = KINDS[kind], (restore, (kind, VERSION, state_of(kind, value)))
    if not layout.is_open:
        return call
    return (*call, {name: one for name, one in vars(value).items() if name not in layout.attributes.values()})


def _shallow_copy(value: object) -> object:
    """`copy.copy` would otherwise take the value apart and rebuild it."""
    copy = object.__new__(type(value))
    vars(copy).update(vars(value))
    return copy
