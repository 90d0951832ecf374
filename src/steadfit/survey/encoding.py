"""A transfer function as JSON, field by field, so that a skipped station still has one."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from steadfit import pickling
from steadfit.mt.transfer import TransferFunction
from steadfit.pickling import released

VERSION = 2  # 1 named modules and classes, as the pickles of its time did


def encoded(tf: TransferFunction) -> dict[str, Any]:
    return {"version": VERSION, "value": _plain(tf)}


def decoded(stored: Mapping[str, Any]) -> TransferFunction | None:
    """None for what is damaged, or was written for other fields."""
    try:
        tf = _restored(stored["value"]) if stored["version"] in (1, VERSION) else None
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return tf if isinstance(tf, TransferFunction) else None


def _plain(value: Any) -> Any:
    """What JSON lacks becomes an object whose keys name its kind."""
    match value:
        case np.generic():
            return _plain(value.item())
        case None | str() | int() | float():
            return value
        case np.ndarray():
            parts = [value.real, value.imag] if np.iscomplexobj(value) else [value]
            numbers = np.stack(parts, axis=-1).ravel().tolist()
            return {"array": numbers, "dtype": value.dtype.name, "shape": list(value.shape)}
        case datetime():
            return {"time": value.isoformat()}
        case Mapping():
            return {"mapping": [[_plain(key), _plain(item)] for key, item in value.items()]}
        case list():
            return [*map(_plain, value)]
        case tuple():
            return {"tuple": [*map(_plain, value)]}
    kind = pickling.kind_of(value)
    state = {name: _plain(item) for name, item in pickling.state_of(kind, value).items()}
    return {"kind": kind, "version": pickling.VERSION, "state": state}


def _restored(value: Any) -> Any:
    match value:
        case {"array": numbers, "dtype": dtype, "shape": shape}:
            return np.array(numbers, np.empty(0, dtype).real.dtype).view(dtype).reshape(shape)
        case {"time": time}:
            return datetime.fromisoformat(time)
        case {"mapping": pairs}:
            return {_restored(key): _restored(item) for key, item in pairs}
        case {"tuple": items}:
            return tuple(map(_restored, items))
        case {"kind": kind, "version": version, "state": state}:
            return pickling.restore(kind, version, {key: _restored(item) for key, item in state.items()})
        case {"module": module, "class": name, "fields": held}:
            if not (kind := released.kind_of(f"{module.removeprefix('steadfit.')}:{name}")):
                raise TypeError(f"{name} is not a part of a result")
            return released.opened(kind, {key: _restored(item) for key, item in held.items()})
        case list():
            return [*map(_restored, value)]
    return value
