"""From results to an inversion's data file, or to another format."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from steadfit.mt import writers
from steadfit.mt.checks.layout import misplaced
from steadfit.mt.results import FORMATS, read_result
from steadfit.mt.sounding import checked_rotation
from steadfit.mt.transfer import TransferFunction
from steadfit.mt.writers import modem
from steadfit.mt.writers.common import signed
from steadfit.mt.writers.selection import reliable_part
from steadfit.support.atomic import check_writable, whole_file
from steadfit.support.errors import InputError, warn
from steadfit.support.overwriting import check_outputs
from steadfit.support.types import Floats
from steadfit.support.words import listed

Source = TransferFunction | str | os.PathLike[str]

_SET_ASIDE = re.compile(r"\.edited-\d+$")  # as a survey names a file that it replaced


def export(
    results: Source | Iterable[Source],
    path: str | os.PathLike[str],
    *,
    rotate: float | None = None,
    periods: Sequence[float] | None = None,
    periods_per_decade: float | None = None,
    error_floor: float = modem.Options.error_floor,
    tipper_floor: float = modem.Options.tipper_floor,
    origin: Sequence[float] | None = None,
    topography: bool = False,
    keep_unreliable: bool = False,
    reliable_only: bool = False,
) -> dict[str, Floats]:
    """Write results, their files or folders of them as one ModEM data file (.dat), or convert one result.

    It returns the periods that were written, by station. A warning names each station that is left out.
    `rotate` is the direction of x in degrees east of north: by default 0 for ModEM, else the result's own.
    `reliable_only` is as in `TransferFunction.write`. The rest are for ModEM:

    - `periods`, or `periods_per_decade`: by default the stations' own if they share them, else 5 a decade.
    - `error_floor` is a share of the row's off-diagonal element; `tipper_floor` is absolute.
    - `origin` is the latitude and longitude of X = Y = 0, by default the middle of the stations.
    - With `topography`, Z is minus the elevation, and not 0.
    """
    target = Path(path)
    options = modem.Options(
        periods, periods_per_decade, error_floor, tipper_floor, origin, topography, keep_unreliable
    )
    rotation = None if rotate is None else signed(checked_rotation(rotate))
    if target.suffix.lower() not in (endings := [modem.SUFFIX, *writers.FORMATS]):
        raise InputError(
            f"{path}: the name must end in one of {', '.join(endings)}, which chooses the format"
        )
    if reliable_only and keep_unreliable:
        raise InputError("give reliable_only or keep_unreliable, not both")
    check_writable(target)
    sources = [results] if isinstance(results, TransferFunction | str | os.PathLike) else list(results)
    check_outputs([target], result_files(sources))
    found = _gathered(sources)
    if target.suffix.lower() != modem.SUFFIX:
        return _convert(found, target, rotation, options, reliable_only)
    text, written = modem.render(found, rotation or 0.0, options)
    for tf in (tf for tf in found if tf.station in written):
        for doubt in misplaced(tf):  # which other programs do not look for
            warn(f"{tf.station}: {doubt}")
    if doubted := [tf.station for tf in found if tf.notes and tf.station in written]:
        warn(f"a ModEM file cannot hold warnings. Read those in the results of {listed(doubted)}")
    with whole_file(target) as draft:
        draft.write_text(text, encoding="ascii", newline="\n")
    return written


def result_files(sources: Iterable[Source]) -> Iterator[Path]:
    """The files that `export` reads."""
    for source in sources:
        if not isinstance(source, TransferFunction):
            yield from _files(Path(source))[0]


def _gathered(sources: Iterable[Source]) -> list[TransferFunction]:
    found = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, TransferFunction):
            found.append(replace(source, station=source.station or f"site{number}"))
            continue
        files, warnings = _files(Path(source))
        for text in warnings:
            warn(text)
        for file in files:
            tf = read_result(file)
            found.append(replace(tf, settings=tf.settings or {"converted_from": file.name}))
    if not found:
        raise InputError("there are no results to export")
    return found


def _files(path: Path) -> tuple[list[Path], list[str]]:
    """Of a folder: its EDI files, or without any, its other results; and warnings about the rest."""
    if not path.is_dir():
        return [path], []
    warnings = []
    files = [one for one in sorted(path.glob("[!.]*")) if one.suffix.lower() in FORMATS]
    if aside := [one.name for one in files if _SET_ASIDE.search(one.stem)]:
        warnings.append(f"did not read {listed(aside)}, which the survey set aside")
    files = [one for one in files if one.name not in aside]
    chosen = [one for one in files if one.suffix.lower() == ".edi"] or files
    if not chosen:
        raise InputError(f"{path}: holds no results. Their names end in {', '.join(FORMATS)}")
    if others := [one.name for one in files if one.stem not in {each.stem for each in chosen}]:
        warnings.append(f"read only the EDI files in {path}, and not {listed(others)}")
    return chosen, warnings


def _convert(
    found: list[TransferFunction],
    target: Path,
    rotation: float | None,
    options: modem.Options,
    reliable_only: bool,
) -> dict[str, Floats]:
    if len(found) > 1:
        raise InputError(
            f"{target}: holds one station, not {len(found)}. For many, end the name in .dat (ModEM)"
        )
    usual = asdict(modem.Options())
    given = [key for key, value in asdict(options).items() if repr(value) != repr(usual[key])]
    if given:
        raise InputError(f"only a ModEM file (.dat) takes {listed(given)}")
    tf = found[0]
    if rotation is not None and (turn := round(signed(rotation - tf.rotation), 9)):
        if tf._has_one_row:
            raise InputError(f"the impedance of {tf.station} is not whole, so its axes cannot be turned")
        tf = tf.rotated(turn)
    if tf.notes and writers.FORMATS[target.suffix.lower()] == "zfile":
        warn(f"a Z-file has no room for the warnings of {tf.station}: {' | '.join(tf.notes)}")
    tf.write(target, reliable_only=reliable_only)
    return {str(tf.station): (reliable_part(tf) if reliable_only else tf).periods}
