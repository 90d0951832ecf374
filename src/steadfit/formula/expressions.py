"""The tokens of one variable, such as log(a + 1), to a tree. Nothing here or elsewhere runs `eval`."""

import ast
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from steadfit.formula.functions import DATES, ELEMENTWISE, LIST, PAIR, SETTINGS, find_function
from steadfit.formula.tokens import TRUTHS, Token
from steadfit.support.errors import InputError

_MOST_TOKENS = 250  # keeps every walk of a tree far from Python's recursion limit
_IN_PYTHON = {"^": "**", "%%": "%", "&": "and", "|": "or", "!": "not"}
_SPACED = {",": ", "} | {sign: f" {sign} " for sign in ("+", "-", "<", "<=", ">", ">=", "==", "!=", "&", "|")}
OPERATORS: dict[str, np.ufunc] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Pow": np.power,
    "Mod": np.mod,
    "UAdd": np.positive,
    "USub": np.negative,
    "Lt": np.less,
    "LtE": np.less_equal,
    "Gt": np.greater,
    "GtE": np.greater_equal,
    "Eq": np.equal,
    "NotEq": np.not_equal,
    "And": np.logical_and,
    "Or": np.logical_or,
    "Not": np.logical_not,
}


@dataclass(frozen=True)
class Column:
    """A column of the table."""

    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator, and its arguments."""

    function: str
    arguments: tuple["Node", ...]
    settings: tuple[tuple[str, "Setting"], ...] = ()


Node = Column | Call | float | complex | str
Setting = float | str | tuple[float, ...]


@dataclass(frozen=True)
class Variable:
    """The response, or one of the things that a term multiplies."""

    tree: Node
    label: str = field(compare=False)

    @property
    def function(self) -> str | None:
        """The outermost function."""
        return self.tree.function if isinstance(self.tree, Call) else None

    @property
    def unwrapped(self) -> Node:
        """The tree without any C() around it."""
        tree = self.tree
        return tree.arguments[0] if isinstance(tree, Call) and tree.function == "C" else tree

    @property
    def columns(self) -> list[str]:
        """The columns that it reads."""
        return _columns(self.tree)

    @property
    def calls(self) -> list[Call]:
        """Every function and operator in it."""
        return _calls(self.tree)

    @property
    def dates(self) -> list[str]:
        """The columns that it reads as dates."""
        return [name for call in self.calls if call.function in DATES for name in _columns(call)]


def _calls(node: Node) -> list[Call]:
    if not isinstance(node, Call):
        return []
    return [node, *(call for argument in node.arguments for call in _calls(argument))]


def _columns(node: Node) -> list[str]:
    if isinstance(node, Call):
        return [name for argument in node.arguments for name in _columns(argument)]
    return [node.name] if isinstance(node, Column) else []


def parse_variable(tokens: Sequence[Token]) -> Variable:
    """Python's parser finds the structure. It sees only operators and placeholders."""
    label = _label(tokens)
    if len(tokens) > _MOST_TOKENS:
        raise InputError(f"{label} is too long. Compute it as a column of the table")
    code = " ".join(
        _IN_PYTHON.get(text, text) if kind == "symbol" else f"t{i}" for i, (kind, text) in enumerate(tokens)
    )
    try:
        tree = _Reader(tokens).node(ast.parse(code, mode="eval").body, outermost=True)
    except SyntaxError as error:
        raise InputError(f"cannot read {label!r}. Check its brackets, commas and operators") from error
    if not _columns(tree):
        raise InputError(
            f"{label} uses no column. Put a column's name in backticks if it looks like a number"
        )
    return Variable(tree, label)


def _label(tokens: Sequence[Token]) -> str:
    pieces, after_operand = [], False
    for kind, text in tokens:
        pieces.append(_SPACED.get(text, text) if kind == "symbol" and after_operand else text)
        after_operand = kind != "symbol" or text in ")]"
    return "".join(pieces)


class _Reader:
    """Python's syntax tree to ours. Any construct that is not named here is a `SyntaxError`."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens = {f"t{i}": token for i, token in enumerate(tokens)}
        self._label = _label(tokens)

    def node(self, node: ast.expr, *, outermost: bool = False) -> Node:
        match node:
            case ast.Name(name):
                return self._leaf(self._tokens[name])
            case ast.Call(ast.Name(name)) if self._tokens[name].kind == "function":
                return self._call(find_function(self._tokens[name].text), node, outermost)
            case ast.UnaryOp(operator, operand):
                return self._operation(operator, operand)
            case ast.BinOp(left, operator, right):
                return self._operation(operator, left, right)
            case ast.Compare(left, [comparison], [right]):
                return self._operation(comparison, left, right)
            case ast.BoolOp(connective, [first, *rest]):
                return self._operation(
                    connective, first, ast.BoolOp(connective, rest) if rest[1:] else rest[0]
                )
        raise SyntaxError

    def _operation(self, operator: ast.AST, *operands: ast.expr) -> Call:
        if type(operator).__name__ not in OPERATORS:
            raise SyntaxError
        return Call(type(operator).__name__, tuple(map(self.node, operands)))

    def _leaf(self, token: Token) -> Node:
        kind, text = token
        if kind == "column":
            return Column(text)
        if kind == "text":
            return text[1:-1]
        if kind == "constant":
            return math.pi if text.endswith("pi") else float(TRUTHS[text])
        if kind == "number":
            return float(text[:-1]) * 1j if text[-1] in "ij" else float(text)
        raise SyntaxError

    def _call(self, function: str, call: ast.Call, outermost: bool) -> Call:
        if function == LIST:
            raise InputError(
                f"in {self._label}, c() only lists knots. A factor is written with a capital: C()"
            )
        if function in (*SETTINGS, PAIR) and not outermost:
            raise InputError(f"in {self._label}, {function}() cannot stand inside another expression")
        count = ELEMENTWISE[function].nin if function in ELEMENTWISE else 1 + (function == PAIR)
        allowed = SETTINGS.get(function, ())
        given = list(zip(allowed, call.args[count:], strict=False))
        given += [(self._tokens[word.arg].text if word.arg else "", word.value) for word in call.keywords]
        are_known = len(given) == len(dict(given).keys() & allowed)  # and each is given once
        if not (are_known and count <= len(call.args) <= count + len(allowed)):
            usage = ", ".join([*"xy"[:count], *(f"{name}=..." for name in allowed)])
            raise InputError(f"{self._label} has the wrong arguments. The form is {function}({usage})")
        settings = tuple(sorted((name, self._setting(name, value)) for name, value in given))
        arguments = tuple(map(self.node, call.args[:count]))
        if function in DATES and not isinstance(arguments[0], Column):
            raise InputError(f"in {self._label}, {function}() takes a column of dates, and no expression")
        return Call(function, arguments, settings)

    def _setting(self, name: str, node: ast.expr) -> Setting:
        match node:
            case ast.List(items):
                return tuple(self._number(name, item) for item in items)
            case ast.Call(ast.Name(function), items, []) if self._tokens[function].text == LIST:
                return tuple(self._number(name, item) for item in items)
            case ast.Name(leaf) if self._tokens[leaf].kind == "text":
                return self._tokens[leaf].text[1:-1]
            case ast.Name(leaf) if name == "ref" and self._tokens[leaf].text in TRUTHS:
                return str(TRUTHS[self._tokens[leaf].text])
            case ast.Name(leaf) if name == "raw" and self._tokens[leaf].text.upper() in TRUTHS:
                return float(TRUTHS[self._tokens[leaf].text.upper()])  # though a column is called T
        return self._number(name, node)

    def _number(self, name: str, node: ast.expr) -> float:
        match self.node(node):
            case float(value) if math.isfinite(value):
                return value
            case Call("USub", (float(value),)) if math.isfinite(value):
                return -value
        raise InputError(f"in {self._label}, {name} must be written out as a number or as quoted text")
