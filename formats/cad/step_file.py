"""The syntax of STEP files (ISO 10303-21). An entity is only taken apart once it is asked for."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

from ...geometry.limits import MAX_COORDINATE
from ..document import FormatError
from ..limits import MAX_ENTITIES

_STRING = r"'[^']*+'"
_COMMENTS = re.compile(rf"({_STRING})|/\*.*?(?:\*/|\Z)", re.DOTALL)
# What is no record takes the rest of the text with it, so that the search is never tried a letter later.
_RECORDS = re.compile(
    rf"\s*+(?:#(\d{{1,18}})\s*+=\s*+([A-Za-z_0-9]*+))?([^;']*+(?:{_STRING}[^;']*+)*+);|(.+)", re.DOTALL
)
_PART_NAMES = re.compile(r"\b([A-Za-z]\w*+)\s*+\(")
_TOKENS = re.compile(rf"[()]|(?:{_STRING})++|[^\s,()']++")
_ESCAPES = re.compile(r"\\X([24])\\([0-9A-Fa-f]*)\\X0\\|\\X\\([0-9A-Fa-f]{2})|\\S\\(.)|\\P([A-I])\\|\\\\")


class Reference(int):
    """The number of an entity."""


class Text(str):
    """A string as it is written, and not a keyword."""


#: A number, `Text`, `Reference`, keyword such as ".T.", None, or a list of such. Only the schema knows which.
Value = Any


class Entity(NamedTuple):
    """A complex entity has the attributes of each of its `parts`, and no `kind`."""

    number: int
    kind: str
    values: list[Value]
    parts: dict[str, list[Value]]


def decoded(text: Value) -> str:
    """A name in any script."""
    page = "iso8859-1"

    def letters(match: re.Match[str]) -> str:
        nonlocal page
        width, wide, byte, shifted, alphabet = match.groups()
        if alphabet:
            page = f"iso8859-{ord(alphabet) - ord('A') + 1}"
        if width:
            return bytes.fromhex(wide[: len(wide) // 2 * 2]).decode(f"utf-{8 * int(width)}-be", "replace")
        if shifted:
            return bytes([ord(shifted) % 128 + 128]).decode(page, "replace")
        return chr(int(byte, 16)) if byte else "" if alphabet else "\\"

    return _ESCAPES.sub(letters, text[1:-1].replace("''", "'")).strip() if isinstance(text, Text) else ""


def _kept_string(match: re.Match[str]) -> str:
    return match[1] or ""


class _Tokens(dict[str, Value]):
    """The value of each token, worked out once: numbers, keywords and references all repeat."""

    def __missing__(self, token: str) -> Value:
        first = token[0]
        if first == "#":
            value: Value = Reference(token[1:])
        elif first in "0123456789-+" or (first == "." and token[1:2].isdigit()):
            value = float(token)
        else:
            value = Text(token) if first == "'" else None if first in "$*" else token.upper()
        self[token] = value
        return value

    def values_in(self, body: str) -> list[Value]:
        """A keyword and its brackets stay two values."""
        current: list[Value] = []
        above = []
        for token in _TOKENS.findall(body):
            if token == "(":
                above.append(current)
                current = []
                above[-1].append(current)
            elif token == ")":
                current = above.pop()
            else:
                current.append(self[token])
        if above:
            raise ValueError
        return current


def _uncommented(text: str) -> str:
    """Most files have comments only in their header, so what follows the last one is not searched."""
    last = text.rfind("/*")
    if last < 0:
        return text
    end = text.find(";\n", max(text.find("*/", last), last)) + 1 or len(text)
    return _COMMENTS.sub(_kept_string, text[:end]) + text[end:]


class StepFile:
    def __init__(self, text: str) -> None:
        if not re.match(r"\s*(/\*.*?\*/\s*)*ISO-10303-21", text[:100_000], re.DOTALL | re.IGNORECASE):
            raise FormatError("expected a STEP file, which starts with ISO-10303-21, or an IGES file", 1)
        if text.count(";") > MAX_ENTITIES:
            raise FormatError(f"there are more entities than the limit of {MAX_ENTITIES:,}")
        # A line may end anywhere, even within a number or a name.
        plain = _uncommented(text).replace("\n", "")
        self._bodies: dict[int, tuple[str, str]] = {}
        self._kinds: defaultdict[str, list[int]] = defaultdict(list)
        self._parsed: dict[int, Entity] = {}
        self._tokens, ended = _Tokens(), False
        for number, kind, body, rest in _RECORDS.findall(plain):
            if number:
                number, kind, ended = int(number), kind.upper(), False
                self._bodies[number] = kind, body
                self._kinds[kind].append(number)
            elif rest or (ended := body.strip().upper() in ("ENDSEC", "END-ISO-10303-21")) and "-" in body:
                break
        if not ended:
            raise FormatError("the file is cut short, or a quote is not closed", text.count("\n") + 1)

    def __getitem__(self, number: Value) -> Entity:
        if not isinstance(number, Reference):
            raise TypeError
        if number not in self._parsed:
            if number not in self._bodies:
                raise FormatError(f"it refers to #{number}, which is not in the file")
            kind, body = self._bodies[number]
            (values,) = self._tokens.values_in(body)
            parts = {kind: values} if kind else dict(zip(values[::2], values[1::2], strict=True))
            self._parsed[number] = Entity(number, kind, values, parts)
        return self._parsed[number]

    def coordinates(self, number: Value) -> list[float]:
        """Of a point or a direction. There are so many that they get a way of their own."""
        kind, body = self._bodies.get(number, ("", ""))
        if kind in ("CARTESIAN_POINT", "DIRECTION"):
            values = list(map(float, body.rpartition("(")[2].partition(")")[0].split(",")))
        else:
            parts = self[number].parts
            values = (parts.get("CARTESIAN_POINT") or parts["DIRECTION"])[-1]
        if not sum(map(abs, values)) < MAX_COORDINATE:
            raise FormatError(f"#{number} has a coordinate that is too large")
        return values if len(values) == 3 else [*values, 0.0, 0.0][:3]

    def all_of(self, *kinds: str) -> list[Reference]:
        """Also the complex entities with such a part."""
        complex_ones = sorted({number for kind in kinds for number in self._with_part.get(kind, ())})
        return [
            Reference(number)
            for number in [number for kind in kinds for number in self._kinds[kind]] + complex_ones
        ]

    @cached_property
    def _with_part(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for number in self._kinds[""]:
            for name in _PART_NAMES.findall(self._bodies[number][1]):
                found[name.upper()].append(number)
        return found

    def kinds(self) -> list[str]:
        return list(self._kinds)

    def kind_of(self, number: int) -> str:
        return self._bodies.get(number, ("", ""))[0]

    def label(self, number: int) -> str:
        return f"{self.kind_of(number).lower().replace('_', ' ') or 'entity'} #{number}"
