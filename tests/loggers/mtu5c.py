"""An MTU-5C, after Phoenix's specification DAA09."""

import json
import struct

import numpy as np

from loggers import fields, filtered

STAMP = 1_700_000_018  # GPS time
TAGS = {"hy": "H2", "ex": "E1", "hx": "H1", "hz": "H3", "ey": "E2"}  # in the order of their folders
LENGTHS = {"ex": (30, 50), "ey": (20, 25)}
SERIALS = {"hx": 57001, "hy": 57002, "hz": 57003}


def header(kind, version, channel, sequence, period, rate, *, stamp=STAMP, switches=b"", board=b"BCM01-I "):
    head = bytearray(128)
    struct.pack_into("<BBH8s8s", head, 0, kind, version, 128, b"MTU-5C  ", b"10999")
    struct.pack_into("<IBIH8s", head, 20, stamp, channel, sequence, period, board)
    struct.pack_into("<8sHbB", head, 51, switches, rate, 0, 3 if kind == 1 else 4)
    struct.pack_into("<I", head, 63, 0x04000040 if kind == 1 else 0)
    return bytes(head)


def write(folder, channel, sequence, suffix, content):
    (folder / str(channel)).mkdir(exist_ok=True)
    path = folder / f"{channel}/10999_{STAMP:08X}_{channel}_{sequence:08X}.{suffix}"
    path.write_bytes(content)
    return path


def describe(folder):
    setups = [{"tag": TAGS[name], "length1": one, "length2": two} for name, (one, two) in LENGTHS.items()]
    setups += [{"tag": TAGS[name], "serial": serial} for name, serial in SERIALS.items()]
    described = {
        "instid": "10999",
        "layout": {"Station_Name": "S1", "Layout_Type": 0},
        "chconfig": {"chans": [one | {"lp": 10000} for one in setups]},
        "channel_map": {"mapping": [{"idx": index, "tag": tag} for index, tag in enumerate(TAGS.values())]},
    }
    (folder / "recmeta.json").write_text(json.dumps(described))
    return described


def volts(folder, count, rate):
    """At the receiver's inputs, by the channel's number; and the keywords that find the coils."""
    describe(folder)
    (coils := folder.parent / "coils").mkdir(exist_ok=True)
    true, f, found = fields(count, rate), np.geomspace(1e-3, 1e5, 81), {}
    for index, name in enumerate(TAGS):
        if name in LENGTHS:
            found[index] = true[name] * sum(LENGTHS[name]) * 1e-6
            continue

        def coil(f, corner=2 + index):
            return 50j * f / (corner + 1j * f)

        found[index] = filtered(true[name], rate, coil) * 1e-3
        curve = {"freq_Hz": [*f], "magnitude": [*abs(coil(f))], "phs_deg": [*np.angle(coil(f), deg=True)]}
        content = {"file_type": "sensor calibration", "sensor_serial": SERIALS[name]}
        content["cal_data"] = [{"tag": "H1", "chan_data": [curve]}]
        (coils / f"{SERIALS[name]}_6400.scal.json").write_text(json.dumps(content))
    return found, {"calibration": coils}


def record_continuous_files(folder, shared):
    found, options = volts(folder, 150 * 29, 150)
    for index, samples in found.items():
        for sequence, part in enumerate(np.split(samples, [150 * 9, 150 * 19, 150 * 29]), 1):
            content = header(2, 3, index, sequence, 10, 150) + part.astype("<f4").tobytes()
            write(folder, index, sequence, "td_150", content)
    return options


def record_segments(folder, shared):
    found, options = volts(folder, 4800, 2400)
    for index, samples in found.items():
        segments = [
            struct.pack("<II24x", STAMP + 30 * number, len(part)) + part.astype("<f4").tobytes()
            for number, part in enumerate(np.split(samples, 2))
        ]
        write(folder, index, 1, "td_2400", header(2, 3, index, 1, 360, 2400) + b"".join(segments))
    return options
