"""The syntax of STEP files (ISO 10303-21). An entity's attributes are only parsed once it is asked for."""

import re
from collections import defaultdict
from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import Any, NamedTuple

from ....geometry.limits import MAX_COORDINATE
from ...document import FormatError
from ...limits import MAX_ENTITIES
from ..reading import attribute_errors_to

_STRING = r"'[^']*+'"
_OPENING = re.compile(r"\s*(/\*.*?\*/\s*)*ISO-10303-21", re.DOTALL | re.IGNORECASE)
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?(?:\*/|\Z)", re.DOTALL)
# Matches `#number = KIND body;`, or a statement such as `ENDSEC;`. Anything else matches the last group with
# all the remaining text, since retrying at each later character would take quadratic time.
_STATEMENT = re.compile(
    rf"\s*+(?:#(\d{{1,18}})\s*+=\s*+([A-Za-z_0-9]*+))?([^;']*+(?:{_STRING}[^;']*+)*+);|(.+)", re.DOTALL
)
# The escape for "§" ends with a quote, which need not be doubled.
_SHIFTED_QUOTE = re.compile(r"\\S\\'(?![',)])")
_PART_NAME = re.compile(r"\b([A-Za-z]\w*+)\s*+\(")
_TOKEN = re.compile(rf"[()]|(?:{_STRING})++|[^\s,()']++")
_ESCAPE = re.compile(
    r"\\X(?P<width>[24])\\(?P<unicode>[0-9A-Fa-f]*)\\X0\\"
    r"|\\X\\(?P<byte>[0-9A-Fa-f]{2})"
    r"|\\S\\(?P<shifted>.)"
    r"|\\P(?P<page>[A-I])\\"
    r"|\\\\"
)
_END_OF_FILE = "END-ISO-10303-21"
_COMPLEX = ""  # the kind of a complex entity


class Reference(int):
    """The number of an entity, as in `#12`."""


class Text(str):
    """A string with its quotes and escapes, as opposed to a keyword."""


#: A number, `Text`, `Reference`, keyword such as ".T.", None, or a list of such. Only the schema knows which.
Value = Any


class Entity(NamedTuple):
    """A simple entity `KIND(...)`, or a complex one `(A(...) B(...))`, which is of several kinds at once."""

    number: int
    #: Empty for a complex entity.
    kind: str
    #: A simple entity's attributes. For a complex one, each part's kind followed by its list of attributes.
    values: list[Value]
    #: The attributes of each part, by kind. A simple entity is its only part.
    parts: dict[str, list[Value]]


def references_in(value: Value) -> list[Reference]:
    """The references in a value, in order, however deeply its lists nest."""
    if isinstance(value, list):
        return [reference for member in value for reference in references_in(member)]
    if isinstance(value, Reference):
        return [value]
    return []


def decode_string(value: Value) -> str:
    """A string without its quotes and escapes. Any other value gives an empty one."""
    if not isinstance(value, Text):
        return ""
    code_page = "iso8859-1"

    def unescape(match: re.Match[str]) -> str:
        nonlocal code_page
        if match["page"]:
            code_page = f"iso8859-{ord(match['page']) - ord('A') + 1}"
            return ""
        if match["width"]:
            digits = match["unicode"]
            data = bytes.fromhex(digits[: len(digits) // 2 * 2])
            return data.decode(f"utf-{8 * int(match['width'])}-be", "replace")
        if match["shifted"]:  # into the upper half of the code page
            return bytes([ord(match["shifted"]) % 128 + 128]).decode(code_page, "replace")
        if match["byte"]:
            return chr(int(match["byte"], 16))
        return "\\"

    return _ESCAPE.sub(unescape, value[1:-1].replace("''", "'")).strip()


class _TokenValues(dict[str, Value]):
    """A cache of the value of each token, since numbers, keywords and references all repeat."""

    def __missing__(self, token: str) -> Value:
        first = token[0]
        value: Value
        if first == "#":
            value = Reference(token[1:])
        elif first in "0123456789-+" or (first == "." and token[1:2].isdigit()):
            value = float(token)
        elif first == "'":
            value = Text(token)
        elif first in "$*":  # an attribute that is unset, or derived
            value = None
        else:
            value = token.upper()
        self[token] = value
        return value

    def parse(self, body: str) -> list[Value]:
        """Nested lists of values. A typed value such as `LENGTH_MEASURE(1.)` gives a keyword and a list."""
        current: list[Value] = []
        enclosing = []
        for token in _TOKEN.findall(body):
            if token == "(":
                enclosing.append(current)
                current = []
                enclosing[-1].append(current)
            elif token == ")":
                current = enclosing.pop()
            else:
                current.append(self[token])
        if enclosing:
            raise ValueError
        return current


def _strip_comments(text: str) -> str:
    """Most files have comments only in their header, so the text after the last one is not searched."""
    last_opening = text.rfind("/*")
    if last_opening < 0:
        return text
    last_closing = max(text.find("*/", last_opening), last_opening)
    statement_end = text.find(";\n", last_closing)
    end = statement_end + 1 if statement_end >= 0 else len(text)
    # Strings are matched too, and put back, so that a "/*" within one opens no comment.
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text[:end]) + text[end:]


class StepFile:
    """The entities of a file, by reference: `file[reference]`."""

    def __init__(self, text: str) -> None:
        if not _OPENING.match(text[:100_000]):
            raise FormatError("expected a STEP file, which starts with ISO-10303-21, or an IGES file", 1)
        if text.count(";") > MAX_ENTITIES:
            raise FormatError(f"there are more entities than the limit of {MAX_ENTITIES:,}")
        #: Each entity's kind, and the text of its attributes.
        self._unparsed: dict[int, tuple[str, str]] = {}
        self._parsed: dict[int, Entity] = {}
        self._numbers_by_kind: defaultdict[str, list[int]] = defaultdict(list)
        self._token_values = _TokenValues()

        # A line may end anywhere, even within a number or a name.
        statements = _strip_comments(_SHIFTED_QUOTE.sub(r"\g<0>'", text)).replace("\n", "")
        is_complete = False
        for digits, kind, body, unmatched in _STATEMENT.findall(statements):
            if digits:
                number = int(digits)
                kind = kind.upper()
                self._unparsed[number] = kind, body
                self._numbers_by_kind[kind].append(number)
                is_complete = False
            elif unmatched:
                break
            else:
                keyword = body.strip().upper()
                is_complete = keyword in ("ENDSEC", _END_OF_FILE)
                if keyword == _END_OF_FILE:
                    break
        if not is_complete:
            raise FormatError("the file is cut short, or a quote is not closed", text.count("\n") + 1)

    def __getitem__(self, reference: Value) -> Entity:
        if not isinstance(reference, Reference):
            raise TypeError
        if reference not in self._parsed:
            if reference not in self._unparsed:
                raise FormatError(f"it refers to #{reference}, which is not in the file")
            kind, body = self._unparsed[reference]
            (values,) = self._token_values.parse(body)
            parts = {kind: values} if kind else dict(zip(values[::2], values[1::2], strict=True))
            self._parsed[reference] = Entity(reference, kind, values, parts)
        return self._parsed[reference]

    def coordinates(self, reference: Value) -> list[float]:
        """The x, y and z of a point or a direction. Most entities are such, so they bypass the parser."""
        kind, body = self._unparsed.get(reference, ("", ""))
        if kind in ("CARTESIAN_POINT", "DIRECTION"):
            last_list = body.rpartition("(")[2].partition(")")[0]
            coordinates = list(map(float, last_list.split(",")))
        else:
            parts = self[reference].parts
            *_, coordinates = parts.get("CARTESIAN_POINT") or parts["DIRECTION"]
        if not sum(map(abs, coordinates)) < MAX_COORDINATE:
            raise FormatError(f"#{reference} has a coordinate that is too large")
        if len(coordinates) == 3:
            return coordinates
        return [*coordinates, 0.0, 0.0][:3]

    def find_all(self, *kinds: str) -> list[Reference]:
        """The simple entities of these kinds, then the complex ones that have such a part."""
        simple_numbers = [number for kind in kinds for number in self._numbers_by_kind[kind]]
        complex_numbers = {number for kind in kinds for number in self._numbers_by_part.get(kind, ())}
        return [Reference(number) for number in simple_numbers + sorted(complex_numbers)]

    @cached_property
    def _numbers_by_part(self) -> dict[str, list[int]]:
        """The complex entities that have each kind of part."""
        numbers = defaultdict(list)
        for number in self._numbers_by_kind[_COMPLEX]:
            _, body = self._unparsed[number]
            for kind in _PART_NAME.findall(body):
                numbers[kind.upper()].append(number)
        return numbers

    def kinds(self) -> list[str]:
        """The kinds in the file, and any that `find_all` has been asked for."""
        return list(self._numbers_by_kind)

    def kind_of(self, number: int) -> str:
        kind, _ = self._unparsed.get(number, ("", ""))
        return kind

    def label(self, number: int) -> str:
        """What messages call an entity, such as "advanced face #12"."""
        return f"{self.kind_of(number).lower().replace('_', ' ') or 'entity'} #{number}"

    def reading(self, number: int) -> AbstractContextManager[None]:
        """A context in which any error becomes a FormatError that names this entity."""
        return attribute_errors_to(partial(self.label, number))
