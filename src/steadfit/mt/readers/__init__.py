"""Files to recordings. A format is one module here, and one word in `formats.FORMATS`."""

from collections.abc import Iterable

from steadfit.mt.readers.layout import Layout
from steadfit.mt.readers.sources import Paths, find_sources
from steadfit.mt.readers.stations import choose, load
from steadfit.mt.recording import Recording
from steadfit.mt.times import When

__all__ = ["read"]


def read(
    paths: Paths,
    *,
    station: str | None = None,
    columns: str | Iterable[str] | None = None,
    sample_rate: float | None = None,
    start: When | None = None,
    flip: str | Iterable[str] = (),
    encoding: str | None = None,
) -> Recording:
    """Read one station from files, folders or patterns such as "raw/BP02*".

    Each file's content tells its format.

    station: which one to read, where the files hold several.
    columns: the channel in each column of a text file, such as "hx,hy,hz,ex,ey"; "-" skips a column.
    sample_rate, start: in Hz and as for `Recording`, for files that do not state them.
    flip: the channels whose sign is to be reversed.
    encoding: of text files, if it is not detected.
    """
    layout = Layout.checked(columns=columns, sample_rate=sample_rate, start=start, flip=flip)
    return load(choose(find_sources(paths, encoding), station), layout)
