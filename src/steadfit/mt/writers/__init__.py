"""Transfer functions to files. A format is one module here, with a `render`, and one line in `FORMATS`."""

import os
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from steadfit.core.atomic import whole_file
from steadfit.core.errors import InputError
from steadfit.mt.transfer import TransferFunction

FORMATS = {".edi": "edi"}


def renderer(path: str | os.PathLike[str]) -> Callable[[TransferFunction, str], str]:
    """The function that gives the text for a file of this extension, from a result and its station's name."""
    module = FORMATS.get(Path(path).suffix.lower())
    if module is None:
        raise InputError(f"{path}: the name must end in {' or '.join(FORMATS)}, which chooses the format")
    render: Callable[[TransferFunction, str], str] = import_module(f"{__name__}.{module}").render
    return render


def check_writable(path: Path) -> None:
    """Find out before the work, and without touching the file, whether it could be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the name of a file")
        if not path.parent.is_dir():
            raise InputError(f"{path}: cannot be written, because there is no folder {path.parent}")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def write(tf: TransferFunction, path: str | os.PathLike[str]) -> None:
    """Write the whole file, or leave the path as it was. An unnamed station takes the file's name."""
    text = renderer(path)(tf, tf.station or Path(path).stem)
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")
