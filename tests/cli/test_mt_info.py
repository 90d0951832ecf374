from pathlib import Path


def test_gaps_and_missing_samples_are_listed_and_gaps_are_no_overlap(command):
    for name, seconds in {"a": [0, 1, 2, 6, 7], "b": range(1, 10), "c": [20, 21]}.items():
        rows = (f"2020-01-01T00:00:{n:02d},{'NaN' if n == 7 else n}\n" for n in seconds)
        Path(f"{name}.csv").write_text("time,hx (pT)\n" + "".join(rows))
    found = command("mt", "info", ".", "--json")
    (channel,) = found["stations"][0]["channels"]
    assert [channel[key] for key in ("units", "sample_rate", "samples", "missing")] == ["nT", 1, 5, 1]
    assert channel["gaps"] == [{"start": "2020-01-01T00:00:03Z", "end": "2020-01-01T00:00:06Z", "seconds": 3}]
    assert [pair["seconds"] for pair in found["overlaps"]] == [4, 0, 0]
    text = command("mt", "info", ".")
    assert "gap of 3 s in hx: 2020-01-01 00:00:03 to 2020-01-01 00:00:06" in text
    assert "a and c do not overlap" in text


def test_adelaide_overlaps_as_published(command, shared):
    assert "BP02 and BP03 overlap for 7,881 s" in command("mt", "info", shared / "mt/adelaide/raw/*.mseed")


def test_a_file_without_times(command):
    Path("a.txt").write_text("1 2\n3 4\n")
    found = command("mt", "info", "a.txt", "--columns", "hx,hy", "--rate", "1/60", "--json")
    assert [(one["start"], one["sample_rate"]) for one in found["stations"][0]["channels"]] == [
        (None, 1 / 60)
    ] * 2
