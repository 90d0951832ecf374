"""NIMS (DATA.BIN), through mt-io, which also knows the instrument's response."""

from pathlib import Path

from steadfit.mt.readers.common.filters import as_stage, with_stages
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.common.stated import directed, from_magnetic_north
from steadfit.mt.recording import Recording
from steadfit.mt.times import instant
from steadfit.mt.trace import CHANNELS, Trace
from steadfit.support.errors import warn
from steadfit.support.findings import Finding

DESCRIPTION = "NIMS"


def recognises(head: bytes) -> bool:
    return b">>>user field" in head.lower() or b"REQUIRED to start the NIMS" in head


def stations(path: Path, encoding: str | None) -> list[str]:
    with parsing(path, DESCRIPTION):
        nims = library("mt_io.nims", path).NIMS(path)
        nims.read_header()
        return [str(nims.station or path.resolve().parent.name)]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    with parsing(path, DESCRIPTION):
        nims = library("mt_io.nims", path).NIMS(path)
        nims.read_nims()
        start, traces = instant(nims.start_time.isoformat()), []
        for name in CHANNELS:
            samples = nims.ts_data[name].to_numpy()
            azimuth, length = (getattr(nims, f"{name}_{key}", None) for key in ("azimuth", "length"))
            trace = Trace(name, samples, float(nims.sample_rate), start, "counts", azimuth, str(path))
            filters = nims.get_channel_response(name, length or 1).filters_list
            stages = [as_stage(one, str(path)) for one in filters if length or "dipole" not in one.name]
            traces.append(with_stages(trace, stages))
        declination = nims.declination
        is_on_time, _, excess = nims.check_timing(nims.stamps)
        place = {"latitude": nims.latitude, "longitude": nims.longitude, "elevation": nims.elevation}
    from_magnetic_north(path, station, layout, declination)
    warn(
        Finding(
            "phase-convention",
            f"{path}: the channels' time delays are mt-io's, but other NIMS software has them with the "
            "opposite sign at 8 Hz. If that is right, the impedance's phases are 67 degrees too high at 1 s, "
            "and 7 at 10 s: check that they agree with the slope of the resistivity",
        )
    )
    if not is_on_time:
        warn(
            Finding(
                "bad-time-stamps",
                f"{path}: its samples and its GPS stamps differ by {abs(excess):g} s at the end, which was "
                "not corrected. A remote reference will be out of step from the first lost block on",
            )
        )
    if not _ends_with_a_block(path, nims.block_size, bytes(nims.block_sequence)):
        warn(
            Finding(
                "cut-short",
                f"{path}: ends within a block, so the copy may be cut short, or the logger lost power",
            )
        )
    return Recording.from_traces(directed(traces), **place)


def _ends_with_a_block(path: Path, size: int, opening: bytes) -> bool:
    with path.open("rb") as file:
        file.seek(path.stat().st_size - size)
        return file.read(len(opening)) == opening
