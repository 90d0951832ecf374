"""How people write numbers and missing values. Each pattern suits both `re` and Arrow's RE2."""

import re

POINT, COMMA = ".", ","
OTHER_MARK = {POINT: COMMA, COMMA: POINT}
MARKS = tuple(OTHER_MARK)
MINUS_SIGNS = "[\N{MINUS SIGN}\N{EN DASH}]"
# Thousands separators that are never a decimal mark.
GAPS = "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"

# Among words, "None", "-" and "Na" are likelier to be levels, so this list is short and case-sensitive.
MISSING_WORDS = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", ".", "?")
MISSING_NUMBERS = (
    *sorted({word.lower() for word in MISSING_WORDS}),
    *("n.a.", "n.a", "#na", "#nv", "-nan", "none", "nil", "missing", "..", "...", "-", "--", "---"),
    *("\N{EN DASH}", "\N{EM DASH}", "#div/0!", "#value!", "#num!", "#null!"),
)

_LEADING_GROUP = "[1-9][0-9]{0,2}"
_EXPONENT = "(?:[eEdD][+-]?[0-9]+)?"


def _unsigned(mark: str) -> str:
    other = f"[{OTHER_MARK[mark]}]"
    western = f"{_LEADING_GROUP}(?:(?:{other}|{GAPS})[0-9]{{3}})+"
    indian = f"[1-9][0-9]?(?:{other}[0-9]{{2}})+{other}[0-9]{{3}}"
    whole = f"(?:[0-9]+|{western}|{indian})"
    return f"(?:(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}|(?i:inf|infinity))"


def _number(mark: str) -> str:
    part = _unsigned(mark)
    value = f"[+-]?{part}(?:[ijIJ]| ?[+-] ?{part}[ijIJ])"
    return rf"^(?:[+-]?{part}|{value}|\({value}\))$"


# A real or complex number, for each decimal mark.
NUMBER = {mark: _number(mark) for mark in MARKS}
# A number with something attached: an amount, a share, a detection limit, a measure with its unit.
DECORATED = r"^[+-]?(?:[$€£¥<>≤≥~] ?[+-]?[0-9][0-9., ]*|[0-9][0-9., ]*[%€$£°]|[0-9][0-9.,]* [^0-9 ]+)$"
# Such as 25-29. Beside these, "<25" and ">35" are ranges too, not numbers.
BAND = "^[0-9][0-9.,]* ?(?:-|\N{EN DASH}|to) ?[0-9][0-9.,]*$"

_SYMBOL = (
    "(?:[pnuµμmcdhkMG]?(?:m|g|s|[lL]|mol|M|Pa|bar|N|J|Wh?|V|A|T|S|Hz|[oO]hm|Ω|t|cal|eV|Bq)"
    "|sec|min|hr?|hours?|d|days?|weeks?|months?|a|yrs?|years?|ha|in|ft|mi|lbs?|oz|mph|psi|atm|mmHg|rpm|bpm|dB"
    "|K|°[CF]?|deg ?[CF]?|degrees|rad|%|‰|pp[mb]|USD|EUR|GBP|[$€£])(?:\\^?-?[1-3]|[²³])?"
)
_UNIT = re.compile(f"(?:1/)?{_SYMBOL}(?:[/*·. ]{_SYMBOL})*")
_SIGNS = "$¢£¤¥֏؋৳฿\u20a0-\u20c0\ufdfc\uff04\uffe0\uffe1\uffe5\uffe6"
_CURRENCY = (
    f"[A-Z]{{0,3}}[{_SIGNS}]|Rs\\.?|Rp\\.?|kr\\.?|zł|Kč|USD|EUR|GBP|JPY|CNY|RMB|INR|CHF|CAD|AUD|NZD|SEK|NOK|DKK"
    "|PLN|CZK|HUF|BRL|MXN|ZAR|RUB|KRW|SGD|HKD|IDR|NGN|KES|AED"
)
_SPACE = "[ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]?"
_LETTER = f'[A-Za-z%‰°µ"{_SIGNS}\u00c0-\u1ffc\u2032\u2033\u2103-\u2126\u3040-\ud7a3]'
# A number, with any currency before it and any unit after it.
AMOUNT = (
    rf"^(?P<open>\(?)(?P<sign>[+-]?)(?P<before>{_CURRENCY}|){_SPACE}"
    rf"(?P<number>[+-]?[.,]?[0-9](?:(?:[.,]|{GAPS})?[0-9])*(?:[eE][+-]?[0-9]+)?){_SPACE}"
    rf"(?P<after>/?{_LETTER}(?:[^0-9(),;|\t]|/100|[23]/)*[1-3]?|)(?P<close>\)?)$"
)
_AMOUNT = re.compile(AMOUNT)
_MONEY = re.compile(f"(?:{_CURRENCY})(?: .*)?|k|bn|[円元원]")
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))
_MINUS_SIGN = re.compile(MINUS_SIGNS)


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number under either decimal mark."""
    return _ANY_NUMBER.match(_MINUS_SIGN.sub("-", cell)) is not None


def is_unit(cell: str) -> bool:
    """Whether a trimmed cell is a common unit of measure, such as kg or m/s2."""
    return _UNIT.fullmatch(cell) is not None


def is_known_unit(text: str) -> bool:
    """Whether what stands beside a number is a common unit or a currency."""
    return is_unit(text) or (len(text) > 1 and is_unit(text.lower())) or _MONEY.fullmatch(text) is not None


def is_amount(cell: str) -> bool:
    """Whether a trimmed cell is a number, bare or with a common unit or a currency."""
    found = _AMOUNT.match(cell)
    return is_number(cell) or bool(found and (found["before"] or is_known_unit(found["after"])))


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell stands for a missing number."""
    return cell.lower() in MISSING_NUMBERS


def with_mark(digits: str, mark: str) -> str:
    """Python's spelling of a float, with this decimal mark. 1.234 gains a 0, or could pass for a thousand."""
    return (digits + "0" * (digits[-4:-3] == POINT)).replace(POINT, mark)
