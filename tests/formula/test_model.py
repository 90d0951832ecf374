import re
import subprocess
import sys
import unicodedata

import pytest

from steadfit import InputError
from steadfit.formula import columns_used, design

ODD = [
    "stack.loss",
    "Air Flow",
    "température",
    "Temp (C)",
    "price-usd",
    "log",
    "class",
    "C",
    "2020",
    "% fat",
    "pi",
]


@pytest.mark.parametrize(
    ("terms", "names", "intercept"),
    [
        ("b + a", "b a", True),
        ("a:b + k + b + a", "k b a a:b", True),
        ("b + a + a:b + b:a", "b a b:a", True),
        ("a*b*k", "a b k a:b a:k b:k a:b:k", True),
        ("(a + b + k)^2 - a:k", "a b k a:b b:k", True),
        ("(a + b)**2", "a b a:b", True),
        ("a/b", "a a:b", True),
        ("a + b %in% a", "a a:b", True),
        (". - f - g", "a b k", True),
        ("a - 1", "a", False),
        ("a + -1", "a", False),
        ("-1 + a", "a", False),
        ("0 + a*b", "a b a:b", False),
        ("a + 0 + b", "a b", False),
        ("0 + a + 1", "a", True),
        ("1", "", True),
        ("a - a", "", True),
        ("log( b ) + ln(b)", "log(b)", True),
    ],
)
def test_terms_come_as_in_r(frame, terms, names, intercept):
    data = design(f"y ~ {terms}", frame)
    assert (list(data.description.names), data.intercept) == (names.split(), intercept)


@pytest.mark.parametrize("name", ODD)
@pytest.mark.parametrize("form", ["{}", "`{}`", "sqrt({})", 'Q("{}")'])
def test_any_name_finds_its_column(name, form):
    if (name, form) == ("2020", "sqrt({})"):
        form = "sqrt(`{}`)"
    table = {other: [j + 2.0, 0.0, 1.0] for j, other in enumerate(["y", *ODD])}
    power = 2 if form.startswith("sqrt") else 1
    for spelling in (name, name.upper(), unicodedata.normalize("NFD", name)):
        assert design("y ~ " + form.format(spelling), table).X[:, 0] ** power == pytest.approx(table[name])


def test_an_exact_name_wins_over_another_case():
    table = {"y": [0, 0], "ab": [1, 2], "AB": [3, 4]}
    assert design("Y ~ AB", table).X[:, 0].tolist() == [3, 4]
    with pytest.raises(InputError, match="any of the columns 'ab', 'AB'"):
        design("y ~ Ab", table)


@pytest.mark.parametrize("name", ["a-b", "log(a)", "a:b"])
def test_a_name_that_is_also_an_expression_needs_backticks(name):
    table = {"y": [0, 0], "a": [1, 2], "b": [3, 4], name: [5, 6]}
    with pytest.raises(InputError, match="both a column and an expression"):
        design(f"y ~ {name}", table)
    assert design(f"y ~ `{name}`", table).X[:, 0].tolist() == [5, 6]


def test_a_column_named_1_is_not_taken_for_the_intercept():
    with pytest.raises(InputError, match="intercept or the column"):
        columns_used("2 ~ 0 + 1", ["0", "1", "2"])
    assert columns_used("2 ~ `0` + `1` - 1", ["0", "1", "2"])[0] == ["2", "0", "1"]


def test_columns_used():
    names = ["y", "a", "site", "k", "unused"]
    assert columns_used("log(Y) ~ a*C(SITE) + C(k > 2)", names) == (["y", "a", "site", "k"], ["site"])
    assert columns_used("log(y) ~ . - unused - k + factor(k)", names) == (names, ["k", "unused"])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ Air.Flw", "Did you mean 'Air.Flow'?"),
        ("y ~ a b", "Did you mean a + b?"),
        ("y ~ zzz", "The columns are 'y', 'a'"),
        ("y ~ a^2", "write I(a^2)"),
        ("y ~ 2*a", "inside I()"),
        ("y ~ a | b", "did not expect '|'"),
        ("y ~ (a + 1):b", "did not expect '1'"),
        ("y ~ a +", "ends with an operator"),
        ("y ~ log(a", "never closed"),
        ("y ~ 'a'", "backticks"),
        ("y ~ y + a", "both sides"),
        ("y ~ 0", "neither a predictor"),
        ("y = a", "one ~"),
        ("y ~ log(a, 2)", "The form is log(x)"),
        ("y ~ c(a)", "capital"),
        ("y ~ log(2)", "uses no column"),
        ("y ~ log(C(a))", "cannot stand inside"),
        ("y ~ open('x')", "cannot call 'open'"),
        ("y ~ np.load(a)", "cannot call 'np.load'"),
        ("y ~ I(a.__class__)", "no column"),
        ("y ~ I(a[0])", "cannot read"),
        ("y ~ .^9", "fewer interactions"),
    ],
)
def test_a_bad_formula_gets_its_cause(formula, message):
    with pytest.raises(InputError, match=re.escape(message)):
        columns_used(formula, ["y", "a", "b", "k", "m", "Air.Flow"])


def test_text_of_a_table_is_never_evaluated(tmp_path):
    code = f"open({str(tmp_path / 'made')!r}, 'w')"
    table = {"y": [1, 2, 3, 4], code: [1, 2, 4, 8], "f": ["a", code, "a", code]}
    assert design("y ~ .^2", table).description.names == (code, f"f[T.{code}]", f"{code}:f[T.{code}]")
    assert not list(tmp_path.iterdir())


def test_a_plain_sum_does_not_import_formulaic():
    code = (
        "import sys; from steadfit.formula import design; "
        "design('y ~ . + log(a) - 1', {'y': [1, 2], 'a': [1, 2]}); sys.exit('formulaic' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
