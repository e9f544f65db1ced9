"""Read a formula as people write it: 2t, t^2, cos 4t cos t, |x|, π."""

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
_TWO_ARGUMENTS = ("min", "max")
_CONSTANTS = {"pi": np.pi, "π": np.pi, "tau": 2 * np.pi, "e": np.e}
_SYMBOLS = str.maketrans("−–×·⋅÷[]{}", "--***/()()")
_TOKEN = re.compile(r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([A-Za-zπ_]+)|(\*\*|\S))")


class FormulaError(GeometryError):
    """Something is wrong at one place in a formula; `column` counts from 1."""

    def __init__(self, cause: str, text: str, index: int) -> None:
        before, after = text[max(index - 20, 0) : index], text[index : index + 20]
        super().__init__(f"{cause}, at column {index + 1}: {before}▶{after}")
        self.column = index + 1


@dataclass(frozen=True)
class Node:
    """`kind` is "number", "variable", a function's name, or one of + - * / ^."""

    kind: str
    index: int
    operands: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""  # of a variable; "equation" on the difference of an equation's sides


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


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


def _tokens(text: str, variables: Sequence[str]) -> list[_Token]:
    names = sorted([*FUNCTIONS, *_CONSTANTS, *variables], key=len, reverse=True)
    known = re.compile("|".join(names))
    tokens = []
    for found in _TOKEN.finditer(text.translate(_SYMBOLS)):
        number, word, symbol = found.groups()
        at = found.start(found.lastindex or 0)
        if number:
            tokens.append(_Token("number", number, at))
        elif word:  # "xy" and "tsint" are products of the names that they spell
            parts = list(known.finditer(word.lower()))
            if sum(len(part.group()) for part in parts) != len(word):
                allowed = ", ".join([*variables, "pi", "e", *FUNCTIONS])
                raise FormulaError(f"Unknown name {word[:20]!r} (known: {allowed})", text, at)
            tokens += [_Token("name", part.group(), at + part.start()) for part in parts]
        elif symbol in "²³":
            tokens += [_Token("^", "^", at), _Token("number", "23"["²³".index(symbol)], at)]
        else:
            tokens.append(_Token("^" if symbol == "**" else symbol, symbol, at))
    return [*tokens, _Token("end", "", len(text))]


class _Parser:
    def __init__(self, text: str, variables: Sequence[str]) -> None:
        self._text, self._tokens = text, _tokens(text, variables)[::-1]
        self._variables, self._depth = tuple(variables), 0
        self._in_bars = False

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._next.kind in kinds else None

    def _error(self, expected: str) -> FormulaError:
        got = repr(self._next.text) if self._next.text else "the end"
        return FormulaError(f"Expected {expected}, got {got}", self._text, self._next.at)

    def _require(self, kind: str) -> None:
        if not self._take(kind):
            raise self._error("an operator" if kind == "end" else repr(kind))

    def formula(self) -> Node:
        node = self._sum()
        if equals := self._take("="):
            node = Node("-", equals.at, (node, self._sum()), name="equation")
        self._require("end")
        return node

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            node = Node(sign.kind, sign.at, (node, self._product()))
        return node

    def _product(self, bare_argument: bool = False) -> Node:
        """The argument of a function without brackets runs on until an operator or a function."""
        node = self._signed()
        while True:
            if bare_argument and (self._next.text in FUNCTIONS or self._next.kind != "name"):
                return node
            if operator := self._take("*", "/"):
                node = Node(operator.kind, operator.at, (node, self._signed()))
            elif self._next.kind in ("name", "(") or (self._next.kind == "|" and not self._in_bars):
                node = Node("*", self._next.at, (node, self._signed()))
            else:
                return node

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_FORMULA_DEPTH:
            raise FormulaError(
                f"The formula is too large: it nests more than {MAX_FORMULA_DEPTH} deep",
                self._text,
                self._next.at,
            )
        if sign := self._take("+", "-"):
            node = Node(sign.kind, sign.at, (Node("number", sign.at, value=0.0), self._signed()))
        else:
            node = self._atom()
            if caret := self._take("^"):
                node = Node("^", caret.at, (node, self._signed()))
                if node.operands[0].kind == "number" and self._next.text in self._variables:
                    raise FormulaError(
                        "It is unclear where this power ends; use brackets", self._text, caret.at
                    )
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        token = self._take("number", "name", "(", "|")
        if token is None:
            raise self._error("a number, a name or a bracket")
        if token.kind == "(":
            return self._enclosed(")", 1)[0]
        if token.kind == "|":
            return Node("abs", token.at, self._enclosed("|", 1))
        if token.kind == "number" or token.text in _CONSTANTS:
            return Node("number", token.at, value=_CONSTANTS.get(token.text) or float(token.text))
        return self._call(token) if token.text in FUNCTIONS else Node("variable", token.at, name=token.text)

    def _call(self, name: _Token) -> Node:
        caret = self._take("^")  # sin^2 t
        power = self._take("number") if caret else None
        if caret and not power:
            raise self._error("a plain number as the power of a function")
        if name.text in _TWO_ARGUMENTS:
            self._require("(")
            node = Node(name.text, name.at, self._enclosed(")", 2))
        else:
            node = Node(
                name.text, name.at, self._enclosed(")", 1) if self._take("(") else (self._product(True),)
            )
        return (
            Node("^", power.at, (node, Node("number", power.at, value=float(power.text)))) if power else node
        )

    def _enclosed(self, closing: str, count: int) -> tuple[Node, ...]:
        outer, self._in_bars = self._in_bars, closing == "|"
        nodes = [self._sum()]
        for _ in range(count - 1):
            self._require(",")
            nodes.append(self._sum())
        self._require(closing)
        self._in_bars = outer
        return tuple(nodes)
