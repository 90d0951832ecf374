"""Read files as recordings. A format is one module here, and an entry in `discovery.formats.FORMATS`."""

from collections.abc import Iterable, Mapping

from steadfit.mt.calibration.setup import Calibration, Setup
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.discovery.sources import Paths, find_sources
from steadfit.mt.readers.discovery.stations import choose, load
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
    units: Mapping[str, str] | None = None,
    gains: Mapping[str, float] | None = None,
    dipole_lengths: Mapping[str, float] | None = None,
    calibration: Calibration | None = None,
    azimuths: Mapping[str, float] | None = None,
    declination: float = 0.0,
    encoding: str | None = None,
) -> Recording:
    """Read one station from files, folders or patterns such as "raw/BP02*".

    Each file's content tells its format.

    station: which one to read, where the files hold several.
    columns: the channel in each column of a text file, such as "hx,hy,hz,ex,ey"; "-" skips a column.
    sample_rate, start: in Hz and as for `Recording`, for files that do not state them.
    flip: the channels whose sign is to be reversed.
    gains: by channel, what the samples are to be divided by.
    units: by channel, what they are then in, such as "mV" or "V/m".
    dipole_lengths: in metres, for "ex" and "ey".
    calibration: response files by channel, or files and folders to be matched by serial number.
    azimuths: by channel, the sensors' directions in degrees east of north. They need not be orthogonal.
    declination: degrees east, added to every azimuth where those were taken from magnetic north.
    encoding: of text files, if it is not detected.
    """
    layout = Layout.checked(columns=columns, sample_rate=sample_rate, start=start, flip=flip)
    setup = Setup.checked(
        units=units,
        gains=gains,
        dipole_lengths=dipole_lengths,
        azimuths=azimuths,
        declination=declination,
        calibration=calibration,
        encoding=encoding,
    )
    return load(choose(find_sources(paths, encoding), station), layout, setup)
