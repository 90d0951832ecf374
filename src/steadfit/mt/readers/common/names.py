"""What a text file's name says of its station and channel."""

import re
from pathlib import Path

from steadfit.mt.trace import known_channel

_SEPARATE = re.compile(r"(?:(?P<station>.*)[-_. ])?(?P<channel>[ehb][xyz])(?:\.\w+)?", re.IGNORECASE)
_JOINED = re.compile(r"(?P<station>.+)(?P<channel>[ehb][xyz])(?P<suffix>\.\w+)?", re.IGNORECASE)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


def uncompressed(name: str) -> str:
    return _COMPRESSED.sub("", name)


def from_name(path: Path) -> tuple[str, str | None]:
    """The station and the channel that a name such as site.txt, site.ex, site/ex.txt or siteEx.txt gives."""
    name = uncompressed(path.name)
    match = _SEPARATE.fullmatch(name) or _one_of_a_set(name, path.parent)
    if match and (channel := known_channel(match["channel"])):
        return match["station"] or path.resolve().parent.name, channel
    return Path(name).stem, None


def _one_of_a_set(name: str, folder: Path) -> re.Match[str] | None:
    """Without a separator it takes a second channel to tell ESKEx.txt from Essex.txt or site_10Hz.txt."""
    if not (ours := _JOINED.fullmatch(name)):
        return None
    others = filter(None, (_JOINED.fullmatch(uncompressed(path.name)) for path in folder.iterdir()))
    same = (one for one in others if one.group("station", "suffix") == ours.group("station", "suffix"))
    return ours if len({known_channel(one["channel"]) for one in same} - {None}) > 1 else None
