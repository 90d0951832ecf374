"""The file of a saved model: versioned JSON with a checksum. See docs/saved-models.md."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from steadfit import __version__
from steadfit.support.atomic import whole_file
from steadfit.support.errors import InputError, naming
from steadfit.support.types import Array

FORMAT, VERSION = "steadfit model", 1

_HEAD = 4096  # bytes that tell a model from a table


def write(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    whole = {"format": FORMAT, "version": VERSION, "steadfit": __version__, **content}
    whole["checksum"] = checksum(whole)
    with whole_file(path) as draft:
        draft.write_text(json.dumps(whole, indent=1, allow_nan=False) + "\n", "utf-8")


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """Give the file's content. If the block finds it malformed, the error says that the file is damaged."""
    with naming(os.fspath(path)):
        text = _text(Path(path))
        try:
            yield _checked(json.loads(text))
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            if isinstance(error, json.JSONDecodeError):
                cause = f"its JSON is cut short or broken at line {error.lineno}"
            raise InputError(f"the saved model is damaged: {cause}. Save it again from the fit") from error


def checksum(content: dict[str, Any]) -> str:
    """Of the values, so that a program may lay the file out anew, sort its keys, or write 1.0 as 1."""
    text = json.dumps({**content, "checksum": None})
    values = json.loads(text, parse_int=float, parse_float=lambda digits: float(digits) or 0.0)  # -0.0 is 0
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def plain(values: Any) -> Any:
    """Numbers as nested lists; if complex, as two such. JSON has no infinity or NaN, so those are words."""
    array = np.asarray(values)
    if array.dtype.kind == "c":
        return {"re": plain(array.real), "im": plain(array.imag)}
    cells, odd = array.astype(object), ~np.isfinite(array)
    cells[odd] = array[odd].astype(str)
    return cells.tolist()


def numbers(content: Any, *shape: int) -> Array:
    """The inverse of `plain`."""
    if isinstance(content, dict):
        parts = np.stack([numbers(content[part], *shape) for part in ("re", "im")], axis=-1)
        return parts.view(complex)[..., 0]
    array = np.array(content, float)
    if array.shape != shape:
        raise ValueError("its lists differ in length")
    return array


def _text(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
            if not head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
                raise _not_a_model()
            return head + stream.read()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error


def _checked(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("format") != FORMAT:
        raise _not_a_model()
    if isinstance(content["version"], int) and content["version"] > VERSION:
        raise InputError(
            f"was saved by a newer steadfit, in version {content['version']} of the format, and this one "
            f"reads up to version {VERSION}. Upgrade steadfit"
        )
    if content["checksum"] != checksum(content):
        raise ValueError("its values are not those that were saved")
    return content


def _not_a_model() -> InputError:
    return InputError("is not a saved model. `steadfit fit --save` and `fit.save` write one")
