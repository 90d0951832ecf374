"""Calibration files, recognised by their content. The JSON ones are Phoenix's and LEMI's."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from steadfit.mt.calibration import syscal
from steadfit.mt.calibration.metronix import read_xml
from steadfit.mt.calibration.table import Table, ascending, polar
from steadfit.mt.calibration.text import is_shape, read_text, sensitivity
from steadfit.support.errors import InputError
from steadfit.tables.formats.decoding import open_text

PHOENIX_CHANNELS = {"E1": "ex", "E2": "ey", "H1": "hx", "H2": "hy", "H3": "hz"}


def read_tables(path: str | os.PathLike[str], encoding: str | None = None) -> list[Table]:
    """The responses in a file: one, or one for each coil, channel or setting."""
    source = os.fspath(path)
    if Path(source).suffix.lower() in syscal.SUFFIXES:
        raise InputError(
            f"{source}: an MTU-5A's calibration is not given by name. Phoenix's SysCal turns the .CLB and "
            ".CLC files into a .CTS file: put that beside the .TBL, under the same name, and it is used"
        )
    with open_text(path, encoding) as stream:
        text = stream.read()
    if text.lstrip().startswith("<"):
        return read_xml(text, source)
    if not text.lstrip().startswith("{"):
        return read_text(text, source)
    content = _parsed(text, source)
    try:
        tables = (
            [_lemi(content["Calibration"], source)] if "Calibration" in content else _phoenix(content, source)
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{source}: is not a whole Phoenix or LEMI calibration ({error!r})") from error
    if not tables:
        raise InputError(f"{source}: holds no response")
    return tables


def phoenix_description(recording: Path) -> Path | None:
    """EMpower's copy comes before the logger's own, since it holds what was corrected after the survey."""
    names = ("empower_recmeta.json", "recmeta.json")
    paths = (folder / name for folder in recording.resolve().parents[:2] for name in names)
    return next(filter(Path.is_file, paths), None)


def is_stationxml(path: Path) -> bool:
    """Whether a path is a file of the FDSN's station metadata. One that cannot be opened is not."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113 (Path's raises for a long name)
        return False
    with path.open("rb") as file:
        return b"FDSNStationXML" in file.read(4096).replace(b"\0", b"")  # which UTF-16 has between letters


def phoenix_setting(source: str | None, channel: str) -> tuple[str, float]:
    """The receiver's serial number and a channel's low-pass filter in Hz, from beside a recording."""
    path = phoenix_description(Path(source)) if source else None
    if path is None:
        raise InputError(
            f"{source or channel}: has no recmeta.json beside it to say which filter the receiver used. "
            "Restore that file, or leave the receiver's calibration out"
        )
    with open_text(path) as stream:
        content = _parsed(stream.read(), str(path))
    try:
        filters = {PHOENIX_CHANNELS.get(one["tag"]): one["lp"] for one in content["chconfig"]["chans"]}
        return str(content["instid"]), float(filters[channel])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: does not give the receiver and the low-pass filter of {channel}"
        ) from error


def _parsed(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: is damaged or cut short: {error.msg}") from error


def _lemi(content: Any, source: str) -> Table:
    frequencies, real, imaginary = np.array([content[key] for key in ("Freq", "Re", "Im")], dtype=float)
    values = float(content.get("Gain", content.get("gain", 1))) * (real + 1j * imaginary)
    table = Table(*ascending(frequencies, values, source), source, "ratio")
    # The maker writes mV/nT above a shape too, for samples that are in nT already.
    return table if is_shape(table) else sensitivity(table, str(content.get("Units", "")).lower()) or table


def _phoenix(content: Any, source: str) -> list[Table]:
    tables = []
    for channel in content["cal_data"]:
        for curve in channel["chan_data"]:
            hertz, size, phase = np.array(
                [curve[key] for key in ("freq_Hz", "magnitude", "phs_deg")], dtype=float
            )
            rows = ascending(hertz, polar(size, np.radians(phase), source), source)
            if "sensor" in content["file_type"]:
                tables.append(Table(*rows, source, "mV/nT", sensor=str(content["sensor_serial"])))
            elif name := PHOENIX_CHANNELS.get(channel["tag"]):
                # The file does not name a curve's filter, but each ends within a decade above its corner.
                corner = 10.0 ** math.floor(math.log10(hertz.max()))
                receiver = str(content["inst_serial"])
                tables.append(Table(*rows, source, "ratio", receiver=receiver, channel=name, low_pass=corner))
    return tables
