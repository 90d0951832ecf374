"""Tell the results of an earlier run from the recordings and metadata in the same folder."""

import codecs
import re
from pathlib import Path

# These extensions name recordings, metadata and calibrations too, so the content decides.
SHARED_SUFFIXES = (".csv", ".xml")
_HEAD_BYTES = 1024
_CSV_HEADER = re.compile(rb"period,(zxx|zyx|tx)_re,\1_im,\1_stderr,")


def is_csv_or_xml_result(path: Path) -> bool:
    """Whether a file is steadfit's CSV, or EMTF XML. One that cannot be read is not."""
    try:
        if path.suffix.lower() not in SHARED_SUFFIXES or not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
    except OSError:
        return False
    return bool(_CSV_HEADER.match(head)) or b"<EM_TF" in head
