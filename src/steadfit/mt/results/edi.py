"""The SEG MT/EMAP Data Interchange Standard (Wight, 1987)."""

import re
from typing import Any, NamedTuple

import numpy as np

from steadfit.mt.results import account, common, edi_spectra
from steadfit.mt.results.common import Quantity
from steadfit.mt.transfer import TransferFunction
from steadfit.support.errors import InputError
from steadfit.support.types import Floats

_OPTION = re.compile(r'(\w+)[ \t]*=[ \t]*(?:"([^"\n]*)"|(?!\w+[ \t]*=)(\S+))')
_NEGATIVE_TIME = re.compile(r"SIGN_?CONVENTION\s*[=:]\s*(exp\(\s*)?-", re.IGNORECASE)


class _Block(NamedTuple):
    keyword: str
    text: str

    @property
    def options(self) -> dict[str, str]:
        return {key.upper(): quoted or bare for key, quoted, bare in _OPTION.findall(self.text)}


class _File:
    """The blocks by keyword, in which ".EXP" and dots are optional."""

    def __init__(self, text: str) -> None:
        parts = re.split(r"^[ \t]*>[ \t]*([=\w.]+)", re.sub(r"(?m)^[ \t]*>!.*$", "", text), flags=re.M)
        keywords = [word.upper().removesuffix(".EXP").replace(".", "") for word in parts[1::2]]
        self.blocks = list(map(_Block, keywords, parts[2::2]))
        if "HEAD" not in self:
            raise InputError("is not an EDI file: it has no >HEAD")
        if "END" not in self:
            raise InputError("has no >END, so it may have been cut short")
        self.head = self["=DEFINEMEAS"].options | self["HEAD"].options

    def __contains__(self, keyword: str) -> bool:
        return any(one.keyword == keyword for one in self.blocks)

    def __getitem__(self, keyword: str) -> _Block:
        return next((one for one in self.blocks if one.keyword == keyword), _Block(keyword, ""))

    def values(self, keyword: str, count: int | None = None) -> Floats:
        found = sum(one.keyword == keyword for one in self.blocks)
        if found != 1:
            raise InputError(f"has {found} blocks >{keyword}, and one station has one")
        text = self[keyword].text
        data = re.split(r"//\s*\d+", text, maxsplit=1)
        words = common.words(data[1] if data[1:] else text.partition("\n")[2])
        values = np.array([common.number(word, f">{keyword}") for word in words])
        if count is not None and len(values) != count:
            raise InputError(f">{keyword} has {len(values)} values for {count} frequencies")
        return np.where(values == common.optional(self.head.get("EMPTY"), "EMPTY"), np.nan, values)

    def sensor(self, name: str) -> dict[str, str]:
        sensors = [one.options for one in self.blocks if one.keyword == "HMEAS"]
        return next((one for one in sensors if one.get("CHTYPE", "").upper() == name), {})

    def azimuth(self) -> float:
        """Of the sensor hx."""
        return common.optional(self.sensor("HX").get("AZM"), "AZM") or 0.0


def parse(text: str) -> TransferFunction:
    file = _File(text)
    facts = account.facts_in(file["INFO"].text.splitlines())
    fields = account.described(facts) | _site(file)
    if not facts and any(file.sensor(name) for name in ("RX", "RRHX", "RHX")):
        fields["remote"] = common.UNNAMED_REMOTE
    if "SPECTRA" in file and "FREQ" not in file:
        periods, held = edi_spectra.estimates(text)
        turns = {one.keyword: one.options.get("ROTSPEC") for one in file.blocks}
        angle = common.optional(turns["SPECTRA"], "ROTSPEC")
        angles = dict.fromkeys(held, np.full(len(periods), file.azimuth() if angle is None else angle))
    else:
        with np.errstate(divide="ignore"):
            periods = 1 / file.values("FREQ")
        # The standard's variance is that of each part. Version 0.1 wrote their sum.
        is_summed = file.head.get("PROGVERS", "").startswith("steadfit 0.1.")
        held = _estimates(file, len(periods), 1 if is_summed else 2)
        angles = {name: _angles(file, name, len(periods)) for name in held}
    first = next(iter(angles.values()), np.zeros(0))
    rotation = float(first[0]) if len(set(first)) == 1 else 0.0
    if rotation == 0 and file.azimuth() % 360 and not any(one.any() for one in angles.values()):
        doubt = f"the file has hx at {file.azimuth():g} degrees, but a rotation of 0: x is taken as north"
        fields["notes"] += (doubt,)
    hy = common.optional(file.sensor("HY").get("AZM"), "AZM")
    if hy is not None and "ZROT" not in file and abs((hy - file.azimuth()) % 360 - 90) > 1:
        doubt = f"the file has hx at {file.azimuth():g} degrees and hy at {hy:g}: y is taken as square to x"
        fields["notes"] += (doubt,)
    for name, turned in angles.items():
        pair = turned[:, None] + [0, 90]
        held[name] = common.in_axes(held[name], pair, pair, rotation)
    if _NEGATIVE_TIME.search(file["INFO"].text):
        held = common.conjugated(held)
    return common.assembled(periods, held, rotation=rotation, **fields)


def _estimates(file: _File, count: int, parts: int) -> dict[str, Quantity]:
    values, variances = {}, {}
    for name in (one for names in common.ELEMENTS.values() for one in names):
        key = name.upper()
        if f"{key}R" in file or f"{key}I" in file:
            values[name] = file.values(f"{key}R", count) + 1j * file.values(f"{key}I", count)
        if f"{key}VAR" in file:
            variances[name] = parts * file.values(f"{key}VAR", count)
    if "RHOXY" in file and "zxy" not in values:
        raise InputError("holds resistivities and phases, but no impedance. Write it again with >ZXYR")
    return common.from_elements(values, variances)


def _angles(file: _File, quantity: str, count: int) -> Floats:
    """Of the x axis at each frequency. Data that name no rotation are in the sensors' axes."""
    keyword, own = ("ZXYR", "ZROT") if quantity == "impedance" else ("TXR", "TROT")
    usual = next((one for one in (own, "ZROT") if one in file), "NONE")
    named = file[keyword].options.get("ROT", usual).upper().removesuffix(".EXP")
    if named not in ("NORTH", "NONE") and named not in file:
        named = usual
    if named in file:
        angles = file.values(named, count)
        known = set(angles[np.isfinite(angles)])
        return np.where(np.isfinite(angles), angles, known.pop() if len(known) == 1 else 0.0)
    return np.full(count, 0.0 if named == "NORTH" else file.azimuth())


def _site(file: _File) -> dict[str, Any]:
    def given(*keys: str) -> str | None:
        return next(
            filter(None, (file.head.get(prefix + key) for prefix in ("", "REF") for key in keys)), None
        )

    elevation = common.optional(given("ELEV"), "ELEV")
    in_feet = file.head.get("UNITS", "").upper() == "FT"
    return {
        "station": file.head.get("DATAID") or file["=MTSECT"].options.get("SECTID"),
        "latitude": _degrees(given("LAT"), "LAT"),
        "longitude": _degrees(given("LONG", "LON"), "LONG"),
        "elevation": elevation and elevation * (0.3048 if in_feet else 1),
    }


def _degrees(text: str | None, place: str) -> float | None:
    if text is None:
        return None
    size = sum(abs(common.number(part, place)) / 60**index for index, part in enumerate(text.split(":")))
    return None if np.isnan(size) else -size if text.startswith("-") else size
