"""Which attributes of a class are stored, and under which names."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, reduce
from importlib import import_module
from typing import Any


def located(path: str) -> Any:
    """What "module:name" stands for, where the module is counted from the top of steadfit."""
    module, _, name = path.partition(":")
    return reduce(getattr, name.split("."), import_module(f"steadfit.{module}".rstrip(".")))


def refusal(cause: str) -> Exception:
    """For a state that this release cannot have been meant to read."""
    from steadfit.support.errors import InputError

    return InputError(f"this stored result {cause}. If a newer steadfit wrote it, upgrade steadfit")


@dataclass(frozen=True)
class Layout:
    """The stored names never change. The class and its attributes may."""

    home: str  # of the class, as for `located`
    stored: str = ""  # each is a name, or `name=attribute` where the two differ
    _: KW_ONLY
    added: Mapping[str, Any] = field(default_factory=dict)  # values for the states that lack these names
    dropped: str = ""  # names that earlier states have, and that are no longer used
    rebuilt: str = ""  # attributes that `build` is given, and that are not stored as they are
    save: str | None = None  # functions, as for `located`, to use in place of `state` and `build`
    load: str | None = None
    is_read_only: bool = False  # whether its arrays are
    is_open: bool = False  # whether it can have other attributes, which are pickled under their own names

    @cached_property
    def attributes(self) -> dict[str, str]:
        """By stored name."""
        pairs = (word.partition("=") for word in self.stored.split())
        return {name: attribute or name for name, _, attribute in pairs}

    def state(self, value: object) -> dict[str, Any]:
        return {name: getattr(value, attribute) for name, attribute in self.attributes.items()}

    def build(self, state: Mapping[str, Any], **rebuilt: Any) -> Any:
        """The constructor is not called: the values were checked and converted when they were first given."""
        cls, given = located(self.home), {**self.added, **state}
        if unknown := sorted(given.keys() - self.attributes.keys() - set(self.dropped.split())):
            raise refusal(f"has the unknown field {unknown[0]!r}")
        values = rebuilt | {self.attributes[name]: given[name] for name in given if name in self.attributes}
        if lacking := [name for name, attribute in self.attributes.items() if attribute not in values]:
            raise refusal(f"lacks the field {lacking[0]!r}")
        if issubclass(cls, tuple):
            return cls(**values)
        value = object.__new__(cls)
        vars(value).update(values)
        if self.is_read_only:
            from steadfit.support.arrays import freeze

            freeze(value)
        return value
