"""The XML file in which a Metronix logger describes a run of ATS files."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from steadfit.mt.calibration.metronix import coils, parsed
from steadfit.mt.calibration.table import Table
from steadfit.mt.readers.common.results import is_csv_or_xml_result
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Floats
from steadfit.tables.formats.decoding import open_text


@dataclass(frozen=True)
class Described:
    """What it says of one channel."""

    path: Path
    line: Floats  # from the first electrode to the second, in metres north, east and down
    sensor: str
    coils: list[Table]  # all of the run's
    declination: float


def beside(path: Path) -> list[Path]:
    """The XML files that may describe an ATS file."""
    return [one for one in sorted(path.parent.glob("[!.]*.[xX][mM][lL]")) if not is_csv_or_xml_result(one)]


def described(path: Path, encoding: str | None) -> Described | None:
    """From the XML file beside an ATS file that lists it. The samples can be read without one."""
    for file in beside(path):
        try:
            with open_text(file, encoding) as stream:
                text = stream.read()
            if path.name in text and (found := _described(parsed(text, str(file)), file, path.name)):
                return found
        except InputError as error:
            warn(Finding("not-read", f"{error}. Any coils' tables and layout in it are not used"))
    return None


def _described(root: Element, file: Path, name: str) -> Described | None:
    for entry in root.iter("channel"):
        if entry.findtext("ats_data_file", "").strip() == name:
            line = [_number(entry, f"pos_{to}2", file) - _number(entry, f"pos_{to}1", file) for to in "xyz"]
            sensor = entry.findtext("sensor_sernum", "").strip()
            declination = _number(root, "coordinates_external/Declination", file)
            return Described(file, np.array(line), sensor, coils(root, str(file)), declination)
    return None


def _number(parent: Element, tag: str, file: Path) -> float:
    text = parent.findtext(tag, "").strip()
    try:
        return float(text or 0)
    except ValueError:
        raise InputError(f"{file}: its {tag} is {text!r}, which is not a number") from None
