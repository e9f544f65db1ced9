"""Read a formula as people write it: 2t, t^2, cos 4t cos t, |x|, π.

This is a recursive descent parser. Its grammar, from the loosest binding to the tightest:

    formula = sum ["=" sum]
    sum     = product {("+" | "-") product}
    product = signed {["*" | "/"] signed}
    signed  = ("+" | "-") signed | atom ["^" signed]
    atom    = number | constant | variable | call | "(" sum ")" | "|" sum "|"
    call    = function ["^" number] ("(" sum ["," sum] ")" | product)
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import GeometryError
from ..limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "exp": np.exp, "ln": np.log, "log": np.log, "sqrt": np.sqrt, "cbrt": np.cbrt, "abs": np.abs,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_TWO_ARGUMENT_FUNCTIONS = ("min", "max")
_CONSTANTS = {"pi": np.pi, "π": np.pi, "tau": 2 * np.pi, "e": np.e}
# Typographic operators and other brackets. Each becomes one character, so that columns do not shift.
_TO_ASCII = str.maketrans("−–×·⋅÷[]{}", "--***/()()")
_SUPERSCRIPTS = {"²": "2", "³": "3"}
_TOKEN_PATTERN = re.compile(
    r"""
    \s*
    (?:
        (?P<number> (?: [0-9]+ \.? [0-9]* | \.[0-9]+ ) (?: [eE] [-+]? [0-9]+ )? )
      | (?P<word> [A-Za-zπ_]+ )
      | (?P<symbol> \*\* | \S )
    )
    """,
    re.VERBOSE,
)
_EXCERPT_LENGTH = 20  # characters that an error quotes on each side of its position


class FormulaError(GeometryError):
    """Something is wrong at one position in a formula; `column` counts from 1."""

    def __init__(self, cause: str, text: str, index: int) -> None:
        before = text[max(index - _EXCERPT_LENGTH, 0) : index]
        after = text[index : index + _EXCERPT_LENGTH]
        super().__init__(f"{cause}, at column {index + 1}: {before}▶{after}")
        self.column = index + 1


@dataclass(frozen=True)
class Node:
    """A node of a formula's syntax tree."""

    #: "number", "variable", a function's name, or one of + - * / ^.
    kind: str
    #: The index of the character that an error about this node points to.
    text_index: int
    operands: tuple["Node", ...] = ()
    #: The value of a number.
    value: float = 0.0
    #: The name of a variable.
    name: str = ""
    #: Whether this is the difference of the two sides of an equation.
    is_equation: bool = False


class _Token(NamedTuple):
    #: "number", "name", "end", or the symbol itself.
    kind: str
    text: str
    #: The index of its first character in the formula.
    start: int


def parse(text: str, variables: Sequence[str]) -> Node:
    """The tree of a formula. An equation gives its left side minus its right side."""
    if not isinstance(text, str):
        raise GeometryError(f"Expected a formula as text, got {type(text).__name__}")
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(
            f"The formula is too large: the limit is {MAX_FORMULA_LENGTH} characters",
            text,
            MAX_FORMULA_LENGTH,
        )
    return _Parser(text, variables).formula()


def _tokenise(text: str, variables: Sequence[str]) -> list[_Token]:
    # Longer names go first, so that "sinh" is not read as "sin".
    names = sorted([*FUNCTIONS, *_CONSTANTS, *variables], key=len, reverse=True)
    name_pattern = re.compile("|".join(names))
    tokens = []
    for match in _TOKEN_PATTERN.finditer(text.translate(_TO_ASCII)):
        number, word, symbol = match.groups()
        start = match.start(match.lastindex or 0)  # after any spaces
        if number:
            tokens.append(_Token("number", number, start))
        elif word:  # "xy" and "tsint" are products of the names that they spell
            parts = list(name_pattern.finditer(word.lower()))
            if sum(len(part.group()) for part in parts) != len(word):
                known_names = ", ".join([*variables, "pi", "e", *FUNCTIONS])
                excerpt = word[:_EXCERPT_LENGTH]
                raise FormulaError(f"Unknown name {excerpt!r} (known: {known_names})", text, start)
            tokens += [_Token("name", part.group(), start + part.start()) for part in parts]
        elif symbol in _SUPERSCRIPTS:
            tokens += [_Token("^", "^", start), _Token("number", _SUPERSCRIPTS[symbol], start)]
        else:
            kind = "^" if symbol == "**" else symbol
            tokens.append(_Token(kind, symbol, start))
    return [*tokens, _Token("end", "", len(text))]


class _Parser:
    """Each rule of the grammar has a method, which consumes its tokens and returns its tree."""

    def __init__(self, text: str, variables: Sequence[str]) -> None:
        self._text = text
        self._variables = tuple(variables)
        #: The tokens that are left, with the next one last.
        self._tokens = _tokenise(text, variables)[::-1]
        self._depth = 0
        #: Whether the innermost bracket is a "|", so that the next "|" after an operand closes it.
        self._in_bars = False

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _accept(self, *kinds: str) -> _Token | None:
        """Consume and return the next token, if it is of one of these kinds."""
        if self._next.kind in kinds:
            return self._tokens.pop()
        return None

    def _require(self, kind: str) -> None:
        if not self._accept(kind):
            raise self._unexpected_token("an operator" if kind == "end" else repr(kind))

    def _unexpected_token(self, expected: str) -> FormulaError:
        actual = repr(self._next.text) if self._next.text else "the end"
        return FormulaError(f"Expected {expected}, got {actual}", self._text, self._next.start)

    def formula(self) -> Node:
        node = self._sum()
        if equals := self._accept("="):
            node = Node("-", equals.start, (node, self._sum()), is_equation=True)
        self._require("end")
        return node

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._accept("+", "-"):
            node = Node(sign.kind, sign.start, (node, self._product()))
        return node

    def _product(self, is_bare_argument: bool = False) -> Node:
        """A bare argument, as in "cos 4t cos t", goes on only over variables and constants."""
        node = self._signed()
        while True:
            token = self._next
            if is_bare_argument and (token.kind != "name" or token.text in FUNCTIONS):
                return node
            starts_factor = token.kind in ("name", "(") or (token.kind == "|" and not self._in_bars)
            if self._accept("*", "/"):
                node = Node(token.kind, token.start, (node, self._signed()))
            elif starts_factor:  # multiplication without a sign
                node = Node("*", token.start, (node, self._signed()))
            else:
                return node

    def _signed(self) -> Node:
        # Every recursion passes through this rule, so the depth is limited here.
        self._depth += 1
        if self._depth > MAX_FORMULA_DEPTH:
            raise FormulaError(
                f"The formula is too large: it nests more than {MAX_FORMULA_DEPTH} deep",
                self._text,
                self._next.start,
            )
        if sign := self._accept("+", "-"):
            zero = Node("number", sign.start, value=0.0)
            node = Node(sign.kind, sign.start, (zero, self._signed()))
        else:
            node = self._power()
        self._depth -= 1
        return node

    def _power(self) -> Node:
        base = self._atom()
        caret = self._accept("^")
        if caret is None:
            return base
        exponent = self._signed()
        if base.kind == "number" and self._next.text in self._variables:  # as in e^2t
            raise FormulaError("It is unclear where this power ends; use brackets", self._text, caret.start)
        return Node("^", caret.start, (base, exponent))

    def _atom(self) -> Node:
        token = self._accept("number", "name", "(", "|")
        if token is None:
            raise self._unexpected_token("a number, a name or a bracket")
        if token.kind == "(":
            (node,) = self._arguments(1, closing=")")
            return node
        if token.kind == "|":
            return Node("abs", token.start, self._arguments(1, closing="|"))
        if token.kind == "number":
            return Node("number", token.start, value=float(token.text))
        if token.text in _CONSTANTS:
            return Node("number", token.start, value=_CONSTANTS[token.text])
        if token.text in FUNCTIONS:
            return self._call(token)
        return Node("variable", token.start, name=token.text)

    def _call(self, function: _Token) -> Node:
        power = None
        if self._accept("^"):  # as in sin^2 t
            power = self._accept("number")
            if power is None:
                raise self._unexpected_token("a plain number as the power of a function")
        if function.text in _TWO_ARGUMENT_FUNCTIONS:
            self._require("(")
            arguments = self._arguments(2, closing=")")
        elif self._accept("("):
            arguments = self._arguments(1, closing=")")
        else:
            arguments = (self._product(is_bare_argument=True),)
        call = Node(function.text, function.start, arguments)
        if power is None:
            return call
        exponent = Node("number", power.start, value=float(power.text))
        return Node("^", power.start, (call, exponent))

    def _arguments(self, count: int, closing: str) -> tuple[Node, ...]:
        """So many sums with commas between them, and then the closing bracket."""
        was_in_bars = self._in_bars
        self._in_bars = closing == "|"
        nodes = [self._sum()]
        for _ in range(count - 1):
            self._require(",")
            nodes.append(self._sum())
        self._require(closing)
        self._in_bars = was_in_bars
        return tuple(nodes)
