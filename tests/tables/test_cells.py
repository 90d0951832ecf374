"""Units, comments, foot rows, merged cells and missing codes."""

import io
import warnings
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from steadfit import InputError, SteadfitWarning
from steadfit.cli import main
from steadfit.formula import design
from steadfit.tables.reading import read_table

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(1, 9, 30).round(1)
Y = (1 + 2 * X + RANDOM.normal(0, 0.3, 30)).round(2)
PLOTS = pd.DataFrame({"plot": [f"P{n}" for n in range(30)], "x": X, "y": Y})
NAMES = ["".join(RANDOM.choice(list("abcdefgh"), 6)) for _ in X]
DOSES = ["0", "5mg", "10 mg"] * 10


@pytest.fixture
def table(tmp_path):
    def table(content, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "data", **options)

    return table


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        (["1.4kg", "2 Kg", "NA", "0", "-1e2kg"], "kg", [1.4, 2, np.nan, 0, -100]),
        (["12%", "0.5 %"], "%", [12, 0.5]),
        (["$1,200", "$848", "-$5", "$-6", "($7)"], r"\$", [1200, 848, -5, -6, -7]),
        (["8,5 €", "1.200,50\N{NO-BREAK SPACE}€"], "€", [8.5, 1200.5]),
        (["₹1,23,456", "₹7"], "₹", [123456, 7]),
        (["CHF 1'200.50", "CHF 3"], "CHF", [1200.5, 3]),
        (["2 years", "1 year", "3 years"], "years", [2, 1, 3]),
        (["\N{MINUS SIGN}3.5°C", "4 °C"], "°C", [-3.5, 4]),
        (["5.5 kg/m2", "6 kg/m2"], "kg/m2", [5.5, 6]),
        (["12 Stück", "7 Stück"], "Stück", [12, 7]),
    ],
)
def test_one_unit_is_read_as_numbers_from_files_and_frames(table, cells, unit, expected):
    frame = pd.DataFrame({"y": np.arange(len(cells)), "v": cells})
    for content in (frame.to_csv(sep="\t", index=False), frame.to_parquet()):
        with pytest.warns(SteadfitWarning, match=f"'v' was read as numbers in {unit}"):
            assert_array_equal(table(content).frame()["v"], expected)
    with pytest.warns(SteadfitWarning, match=f"'v' was read as numbers in {unit}"):
        assert_array_equal(design("y ~ v", frame).X[:, 0], expected)


@pytest.mark.parametrize("stray", ["3.1lb", "3.1", "heavy", "<1kg", "1.2.3kg", "$3"])
def test_mixed_units_are_refused(table, stray):
    frame = pd.DataFrame({"y": Y, "v": [f"{x}kg" for x in X[:-1]] + [stray]})
    for read in (lambda: table(frame).frame(), lambda: design("y ~ v", frame)):
        with pytest.raises(InputError, match=r"'v', row 30: .* the cells in kg"):
            read()


def test_an_ambiguous_amount_is_refused(table):
    frame = pd.DataFrame({"y": [1, 2], "v": ["1,200 kg", "5 kg"]})
    for read in (lambda: table(frame).frame(), lambda: design("y ~ v", frame)):
        with pytest.raises(InputError, match="decimal mark or a thousands separator"):
            read()


def test_a_handful_of_amounts_is_a_factor_unless_numbers_are_needed(table):
    frame = table(pd.DataFrame({"y": Y, "dose": DOSES})).frame()
    data = design("y ~ dose", frame)
    assert data.X.shape[1] == 2
    assert any("I(dose)" in note for note in data.description.notes)
    assert not design("y ~ C(dose)", frame).description.notes
    with pytest.warns(SteadfitWarning, match="numbers in mg"):
        assert design("y ~ I(dose)", frame).X[:3, 0].tolist() == [0, 5, 10]


@pytest.mark.parametrize("cells", [["12A", "12B", "13A", "14C"], ["1st", "2nd", "4th", "5th"], ["P1", "P2"]])
def test_codes_are_not_amounts(table, cells):
    assert table(pd.DataFrame({"y": 1.5, "v": cells})).frame()["v"].tolist() == cells


def test_a_table_of_nothing_but_amounts_finds_its_header_and_separator(table):
    with pytest.warns(SteadfitWarning, match="read as numbers"):
        frame = table("Prices\nmass;cost\n1,5 kg;8,5 €\n2,5 kg;9,5 €\n3,5 kg;7,25 €\n").frame()
    assert frame.to_dict("list") == {"mass": [1.5, 2.5, 3.5], "cost": [8.5, 9.5, 7.25]}
    assert frame.index.name is None


def test_full_rows_taken_for_comments_are_counted(table):
    with pytest.warns(SteadfitWarning, match="2 full rows that begin with #"):
        assert len(table("p,y\n# 1,5\na,6\n# rain, then sun\n# 2,7\nb,8\nc,9\n").frame()) == 3


@pytest.mark.parametrize(
    ("header", "names"),
    [("# of visits,y", ("# of visits", "y")), ("# a,# b", ("# a", "# b")), ("# x,y", ("x", "y"))],
)
def test_a_header_that_begins_with_a_hash(table, header, names):
    assert table(f"{header}\n1.5,2\n3,4\n").names == names


@pytest.mark.parametrize("labels", [PLOTS["plot"], NAMES, ["a", "b", "c"] * 10])
@pytest.mark.parametrize(
    "foot",
    [
        {"合計": "sum"},
        {"Mittelwert": "mean", "Abweichung": "std"},
        {"Mínimo": "min", "Máximo": "max", "Promedio": "mean"},
        {"": "sum"},
    ],
)
def test_a_foot_is_found_by_its_arithmetic(table, labels, foot):
    body = PLOTS.assign(plot=labels)
    rows = body[["x", "y"]].agg(list(foot.values())).round(2).assign(plot=list(foot))
    with pytest.warns(SteadfitWarning, match="left out") as caught:
        assert_array_equal(table(pd.concat([body, rows])).frame()["y"], Y)
    assert len(caught) == len(foot)


@pytest.mark.parametrize("statistic", ["sum", "mean"])
def test_the_foot_of_a_long_table_with_no_labels(table, statistic):
    body = pd.DataFrame(np.random.default_rng(1).normal(5, 2, (5000, 2)), columns=["x", "y"]).round(5)
    text = pd.concat([body, body.agg([statistic]).round(5)]).to_csv(sep=";", decimal=",", index=False)
    with pytest.warns(SteadfitWarning, match="row 5001"):
        assert_allclose(table(text).frame(), body)


def test_a_centre_point_is_data(table):
    runs = pd.DataFrame({"a": [-1, 1, -1, 1, 0], "b": [-1, -1, 1, 1, 0], "y": [3.1, 5.2, 4.4, 7.3, 5.1]})
    assert len(table(runs).frame()) == 5


def test_no_row_of_a_real_table_is_lost(shared):
    paths = sorted((shared / "tables" / "real").glob("*.csv"))
    assert paths
    for path in paths:
        assert len(read_table(path).columns[0]) == len(pd.read_csv(path, usecols=[0])), path.name


def test_a_merged_cell_holds_for_all_its_rows(table):
    book = openpyxl.Workbook()
    rows = [[], ["A title"], [], ["block", "y"], ["a", 1.5], [None, 2.5], ["b", 4.5], [None, 3.5], [None, 9]]
    for row in rows:
        book.active.append([None, *row])
    for cells in ("B2:C3", "B5:B6", "B7:B8"):
        book.active.merge_cells(cells)
    book.save(stream := io.BytesIO())
    assert table(stream.getvalue()).frame()["block"].fillna("").tolist() == ["a", "a", "b", "b", ""]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('g,y\n"NA",1\nNA,2\n"a,NA,b",NA\n', ["NA", "", "a,NA,b"]),
        ('g y\n"NA" 1\nNA 2\n"EU" 7\n', ["NA", "", "EU"]),
        ('g,y\n"NA","1"\n"EU","NA"\n"EU","3"\n', ["", "EU", "EU"]),
        ("g,y\nNA,1\nEU,2\n", ["", "EU"]),
    ],
)
def test_a_quoted_na_among_text_is_a_level(table, text, expected):
    for factors in ((), ["g"]):
        assert table(text).frame(factors=factors)["g"].fillna("").tolist() == expected


def test_missing_codes_in_text_and_typed_columns(table):
    frame = pd.DataFrame(
        {
            "whole": [1, -999, 9990],
            "real": np.array([-999, -9.9, 1.5], np.float32),
            "text": ["1", "refused", "-999.00"],
            "level": pd.Categorical(["a", "refused", "b"]),
            "unit": ["-999 kg", "2 kg", "3 kg"],
        }
    )
    for content in (frame, frame.to_parquet()):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*numbers in kg")
            read = table(content).with_missing(["-999,refused", "-9.9"]).frame()
        assert read.isna().to_numpy().tolist() == [[0, 1, 0, 0, 1], [1, 1, 1, 1, 0], [0, 0, 1, 0, 0]]


def test_a_code_with_a_decimal_comma(table):
    read = table("x;y\n-99,9;1\n9;2\n")
    assert read.with_missing(["-99.9"]).frame()["x"].isna().tolist() == [True, False]
    with pytest.raises(InputError, match="one code or two"):
        read.with_missing(["-99,9"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["99.000", "9.999,00", "9 999", "99,0", "1.200,5"], [99000, np.nan, np.nan, np.nan, 1200.5]),
        (["99.000", "9.999", "99"], [99000, np.nan, np.nan]),
        (["99.000", "9,999.0", "9.999", "1.25"], [np.nan, np.nan, 9.999, 1.25]),
        (["1,5", "2,5", "99.0"], [1.5, 2.5, np.nan]),
    ],
)
def test_a_code_matches_the_value_of_a_number_with_thousands_separators(table, cells, expected):
    read = table("x;y\n" + "".join(f"0,5;{cell}\n" for cell in cells)).with_missing(["99", "9999"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*was read as 99000")
        assert_array_equal(read.frame()["y"], expected)


def test_a_code_in_a_column_of_decimals_whatever_the_mark(table):
    content = pd.DataFrame({"y": [Decimal("99.000"), Decimal("1.500")]}).to_parquet()
    assert_array_equal(table(content, decimal=",").with_missing(["99"]).frame()["y"], [np.nan, 1.5])


def test_dates_in_a_workbook_and_in_text_arrive_whole(table):
    times = pd.date_range("2024-01-10", periods=30, freq="18h")
    frame = pd.DataFrame({"t": times, "y": Y})
    frame.to_excel(stream := io.BytesIO(), index=False)
    german = frame.to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%Y %H:%M")
    for content in (stream.getvalue(), frame, german):
        assert_allclose(design("y ~ days(t)", table(content).frame()).X[:, 0], 0.75 * np.arange(30))


def test_the_last_groups_of_a_sorted_table_are_no_foot(table):
    for seed in range(20):
        values = np.random.default_rng(seed).uniform(1, 9, (30, 2)).round(1)
        for labels in (pd.date_range("2024-01-01", periods=15).repeat(2), np.repeat(list("abcdef"), 5)):
            assert len(table(pd.DataFrame(values, columns=["x", "y"]).assign(g=labels)).frame()) == 30


def test_a_folder_takes_missing_codes_and_refuses_files_in_different_units(command, tmp_path, capsys):
    pytest.importorskip("dask")
    (tmp_path / "f").mkdir()
    frame = pd.DataFrame(
        {"x": [-999, *X[1:]], "y": Y, "v": [f"{x}kg" for x in X[:15]] + [f"{x}lb" for x in X[15:]]}
    )
    frame[:15].to_parquet(tmp_path / "f" / "1.parquet")
    frame[15:].to_parquet(tmp_path / "f" / "2.parquet")
    fit = command("fit", "f", "y ~ x", "--na", "-999", "--method", "ols", "--json")
    assert_allclose(fit["coef"], np.polyfit(X[1:], Y[1:], 1)[::-1])
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "f", "y ~ v"])
    assert "another unit" in capsys.readouterr().err


def test_a_total_under_a_few_rows_is_left_out_or_suspected(table):
    with pytest.warns(SteadfitWarning, match="'Summe', was taken for a total"):
        assert len(table("x,y\n1.5,2\n2.5,7\n3,4\n9,1\n4,6\nSumme,20\n").frame()) == 5
    with pytest.warns(SteadfitWarning, match="row 5 equals the total .* kept"):
        assert len(table("p,x,y\nA,1.5,2\nB,2.5,7\nC,3,4\nD,9,1\nGesamt,16,14\n").frame()) == 5
