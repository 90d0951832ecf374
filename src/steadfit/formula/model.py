"""A formula's text to its response, terms and intercept."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from steadfit.formula.expressions import Call, Column, Variable, parse_variable
from steadfit.formula.functions import PAIR
from steadfit.formula.names import Names
from steadfit.formula.tokens import Token, symbol, tokenize
from steadfit.support.errors import InputError

Term = tuple[Variable, ...]

_PLUS, _MINUS, _OPEN, _CLOSE, _DOT, _TILDE, _POWER = map(symbol, "+-().~^")
_POWERS = (_POWER, symbol("**"))
_OPERATORS = tuple(map(symbol, ("+", "-", "*", ":", "/", "^", "%in%")))
_ZERO, _ONE = Token("number", "0"), Token("number", "1")
_ORDERS = tuple(Token("number", str(order)) for order in range(1, 10))


@dataclass(frozen=True)
class Model:
    """The terms are in R's order: main effects, then pairs, and so on, each as written."""

    response: Variable
    terms: tuple[Term, ...]
    intercept: bool
    named: tuple[str, ...]  # the columns in the formula, with those of the terms that it subtracts
    offsets: tuple[Variable, ...] = ()
    passed_over: tuple[str, ...] = ()  # the columns that a . left out, besides the response's
    trials: Variable | None = None

    @property
    def variables(self) -> list[Variable]:
        """The response, and then each variable of the terms once, the offsets and the trials."""
        predictors = dict.fromkeys(variable for term in self.terms for variable in term)
        return [self.response, *predictors, *self.offsets, *filter(None, [self.trials])]


def columns_used(formula: str, column_names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The columns that the formula needs, and those of them to be read as written: in `C()`, or as dates.

    A column that it only subtracts, as in `. - id`, is in both lists: it must exist, but may hold anything.
    """
    model = parse(formula, Names(column_names))
    read = {name for variable in model.variables for name in variable.columns}
    wrapped = {variable.unwrapped for variable in model.variables if variable.function == "C"}
    wrapped |= {Column(name) for variable in model.variables for name in variable.dates}
    return list(model.named), [name for name in model.named if Column(name) in wrapped or name not in read]


def parse(
    formula: str,
    names: Names,
    *,
    reserved: Collection[str] = (),
    offset: str | None = None,
    trials: str | None = None,
) -> Model:
    """`.` stands for every column that is not `reserved`, in the response or an offset, or read as dates.

    `offset` names a column that is one more offset, and `trials` one that counts a binomial's trials.
    """
    if not isinstance(formula, str):
        raise InputError(
            f"the formula comes first, as text such as 'y ~ a + b', not a {type(formula).__name__}"
        )
    tokens = tokenize(formula, names)
    if tokens.count(_TILDE) != 1 or _TILDE in (tokens[0], tokens[-1]):
        raise InputError(
            f"a formula is a response, one ~ and the predictors, as in 'y ~ a + b', not {formula!r}"
        )
    split = tokens.index(_TILDE)
    response = parse_variable([_as_column(tokens[0], names)] if split == 1 else tokens[:split])
    written = list(_pieces(tokens[split + 1 :], names))
    variables = [piece for piece in written if isinstance(piece, Variable)]
    if any(variable.function == PAIR for variable in variables):
        raise InputError(f"{PAIR}(successes, failures) can only be the response")
    offsets = [variable for variable in dict.fromkeys(variables) if variable.function == "offset"]
    given = [] if offset is None else [Variable(Call("offset", (Column(offset),)), f"offset({offset})")]
    if set(given) & set(offsets):
        raise InputError(f"{offset!r} is the offset twice: in the formula, and as an argument. Remove one")
    taken = {*response.columns, *reserved, *filter(None, [trials])}
    taken |= {name for one in offsets + given for name in one.columns}
    taken |= {name for one in variables for name in one.dates}
    others = [name for name in names.all if name not in taken]
    pieces, intercept = _without_intercept(list(_with_dot_written_out(written, names, others)), names)
    terms = _without_offsets(_terms(pieces), offsets)
    if (response,) in terms:
        raise InputError(f"{response.label} is on both sides of the ~. Remove it from the predictors")
    if not terms and not intercept:
        raise InputError(f"{formula!r} has neither a predictor nor an intercept")
    named = (name for piece in (response, *pieces) if isinstance(piece, Variable) for name in piece.columns)
    plain = {*response.columns, *(one.tree.name for one in variables if isinstance(one.tree, Column))}
    passed = [name for name in names.all if name in taken - plain] if _DOT in written else []
    counted = None if trials is None else Variable(Column(trials), trials)
    return Model(
        response, terms, intercept, tuple(dict.fromkeys(named)), (*offsets, *given), tuple(passed), counted
    )


def _without_offsets(terms: Sequence[Term], offsets: Sequence[Variable]) -> tuple[Term, ...]:
    """R silently adds an offset that is subtracted, and drops an interaction that holds one."""
    for offset in offsets:
        if [term for term in terms if offset in term] != [(offset,)]:
            raise InputError(
                f"{offset.label} can only be added to the other terms. A sign or a product goes inside it, "
                "as in + offset(-a * b)"
            )
    return tuple(term for term in terms if term[0] not in offsets)


def _as_column(token: Token, names: Names) -> Token:
    """A number that stands alone, such as 2020, can only be a column's name."""
    return Token("column", names.find(token.text)) if token.kind in ("number", "constant") else token


def _pieces(tokens: Sequence[Token], names: Names) -> Iterator[Variable | Token]:
    """Gather each variable's tokens into one piece."""
    start = 0
    while start < len(tokens):
        token = _POWER if tokens[start] in _POWERS else tokens[start]
        end = _end_of_call(tokens, start) if token.kind == "function" else start + 1
        if token.kind == "symbol" or token in (_ZERO, _ONE) or (start and tokens[start - 1] in _POWERS):
            yield token
        elif token.kind == "number" and token.text not in names:
            raise InputError(
                f"the number {token.text} is not a term. Arithmetic goes inside I(), as in I(2*x)"
            )
        elif token.kind == "text":
            raise InputError(f"a column's name goes in backticks, not quotes: `{token.text[1:-1]}`")
        else:
            yield parse_variable([_as_column(token, names), *tokens[start + 1 : end]])
        start = end


def _with_dot_written_out(
    pieces: Iterable[Variable | Token], names: Names, others: Sequence[str]
) -> Iterator[Variable | Token]:
    for piece in pieces:
        if piece != _DOT:
            yield piece
        elif not others:
            raise InputError("the . stands for the table's other columns, and there are none")
        else:
            columns = [Variable(Column(names.find(name)), name) for name in others]
            yield from [_OPEN, *[one for column in columns for one in (_PLUS, column)][1:], _CLOSE]


def _end_of_call(tokens: Sequence[Token], start: int) -> int:
    depth = 0
    for i in range(start + 1, len(tokens)):
        depth += (tokens[i] == _OPEN) - (tokens[i] == _CLOSE)
        if depth == 0:
            return i + 1
    raise InputError(f"the bracket after {tokens[start].text} is never closed")


def _without_intercept(pieces: list[Variable | Token], names: Names) -> tuple[list[Variable | Token], bool]:
    """Take out `+ 1`, `- 1` and `+ 0`. The last of them decides."""
    kept: list[Variable | Token] = []
    intercept = True
    for piece, following in zip(pieces, [*pieces[1:], _PLUS], strict=True):
        if piece == _PLUS and following == _MINUS:
            continue
        summand = (
            piece in (_ZERO, _ONE) and following in (_PLUS, _MINUS) and kept[-1:] in ([], [_PLUS], [_MINUS])
        )
        if not (summand and isinstance(piece, Token) and kept.count(_OPEN) == kept.count(_CLOSE)):
            kept.append(piece)
            continue
        subtracted = bool(kept) and kept.pop() == _MINUS
        if piece.text in names and not subtracted:
            raise InputError(
                f"{piece.text} could be the intercept or the column of that name. "
                f"Write `{piece.text}` for the column, or - 1 for no intercept"
            )
        intercept = (piece == _ONE) != subtracted
    return kept, intercept


def _terms(pieces: list[Variable | Token]) -> tuple[Term, ...]:
    _check_order(pieces)
    variables = list(dict.fromkeys(piece for piece in pieces if isinstance(piece, Variable)))
    if all(isinstance(piece, Variable) or piece in (_PLUS, _OPEN, _CLOSE) for piece in pieces):
        return tuple((variable,) for variable in variables)  # a plain sum saves the import of formulaic

    from steadfit.formula.algebra import expand

    placeholders = {variable: f"v{i}" for i, variable in enumerate(variables)}
    skeleton = " ".join(
        placeholders[piece] if isinstance(piece, Variable) else piece.text for piece in pieces
    )
    return tuple(tuple(variables[i] for i in sorted(term)) for term in sorted(expand(skeleton), key=len))


def _check_order(pieces: Sequence[Variable | Token]) -> None:
    """Operands and operators alternate, and brackets close."""
    depth, wants_operand = 0, True
    for i, piece in enumerate(pieces):
        before = pieces[i - 1] if i else None
        if before == _POWER:
            _check_power(pieces[i - 2], piece, pieces[i + 1 : i + 2])
            wants_operand = False
        elif wants_operand and isinstance(piece, Variable):
            wants_operand = False
        elif wants_operand and piece == _OPEN:
            depth += 1
        elif not wants_operand and piece == _CLOSE and depth:
            depth -= 1
        elif (not wants_operand and piece in _OPERATORS) or (before is None and piece in (_PLUS, _MINUS)):
            wants_operand = True
        else:
            text = piece.label if isinstance(piece, Variable) else piece.text
            raise InputError(
                f"did not expect {text!r} among the terms. They are joined by + - * : and /. "
                "Arithmetic and comparisons go inside I(), as in I(x + 1)"
            )
    if depth or (pieces and wants_operand):
        raise InputError("a bracket is never closed" if depth else "the formula ends with an operator")


def _check_power(base: Variable | Token, order: Variable | Token, after: Sequence[Variable | Token]) -> None:
    if isinstance(base, Variable):  # R would silently read x^2 as x
        raise InputError(f"^ crosses terms, as in (a + b)^2. For a power write I({base.label}^2)")
    if order not in _ORDERS or _POWER in after:
        raise InputError("the order of interaction after ^ must be a whole number from 1 to 9")
