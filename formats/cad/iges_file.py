"""The syntax of IGES files: lines of 80 columns, in a global, a directory and a parameter section."""

import re
from functools import cached_property
from typing import NamedTuple

from ...geometry import checks
from ...geometry.arrays import Array
from ..document import FormatError

_LINE = re.compile(r"(.*?)([SGDPT]) *(\d+)\s*$")
_UNITS = {
    1: 0.0254,
    2: 1e-3,
    4: 0.3048,
    5: 1609.344,
    6: 1.0,
    7: 1e3,
    8: 2.54e-5,
    9: 1e-6,
    10: 1e-2,
    11: 2.54e-8,
}
_UNIT_NAMES = {
    "IN": 1,
    "INCH": 1,
    "MM": 2,
    "FT": 4,
    "MI": 5,
    "M": 6,
    "KM": 7,
    "MIL": 8,
    "UM": 9,
    "CM": 10,
    "UIN": 11,
}


class IgesEntity(NamedTuple):
    """An entity's place in the directory. One that is `dependent` is only there for another to use."""

    number: int
    kind: int
    form: int
    matrix: int
    colour: int
    hidden: bool
    dependent: bool
    use: int
    name: str


class IgesFile:
    def __init__(self, text: str) -> None:
        lines = text.split("\n")
        if len(text) > 160 and len(lines) <= 2:  # written without line ends
            lines = [lines[0][start : start + 80] for start in range(0, len(lines[0]), 80)]
        sections: dict[str, list[str]] = {letter: [] for letter in "SGDPT"}
        for number, line in enumerate(lines, 1):
            if line[72:73] in sections and line[73:80].strip().isdigit():
                sections[line[72]].append(line[:72])
            elif match := _LINE.match(line[:200]):  # a name in UTF-8, or a lost space, shifts the columns
                sections[match[2]].append(match[1].ljust(72))
            elif line.strip() and not sections["T"]:
                raise FormatError(
                    "expected a line of IGES, with the letter of its section in column 73", number
                )
        if not sections["D"] or not sections["T"] or len(sections["D"]) % 2:
            raise FormatError("the file is cut short, or has no entities", len(lines))
        self._head, self._directory = "".join(sections["G"]), sections["D"]
        self._parameters: dict[int, list[str]] = {}
        for line in sections["P"]:
            owner = line.rstrip()[-7:].strip()
            self._parameters.setdefault(int(owner) if owner.isdecimal() else 0, []).append(
                line.rstrip()[:-8].ljust(64)
            )
        first = re.match(r"\s*(?:1H(.)\1|,)\s*(?:1H(.))?", self._head)
        self._comma, self._stop = (first[1] or ",", first[2] or ";") if first else (",", ";")
        self._fields = re.compile(rf"\s*(?:(\d{{1,6}})H|([^{re.escape(self._comma + self._stop)}]*))")
        self._known: dict[int, Array] = {}
        self._records: dict[float, IgesEntity] = {}
        self.numbers = range(1, len(self._directory), 2)

    def _split(self, text: str) -> list[str]:
        if "H" not in text:
            return text.partition(self._stop)[0].replace("D", "E").split(self._comma)
        found, place = [], 0
        while place < len(text) and (match := self._fields.match(text, place)):
            place = match.end() + int(match[1] or 0)
            found.append("H" + text[match.end() : place] if match[1] else match[2])
            place += len(text[place : place + 80]) - len(text[place : place + 80].lstrip()) + 1
            if text[place - 1 : place] == self._stop:
                break
        return found

    @cached_property
    def metres(self) -> float | None:
        """In one unit of the model; None if it does not say."""
        scale, flag, name = [*self._split(self._head)[12:15], "", "", ""][:3]
        try:
            unit = _UNITS.get(int(_number(flag) or 1)) or _UNITS[_UNIT_NAMES[name[1:].strip().upper()]]
            return unit / (_number(scale) or 1) if _number(scale) >= 0 else None
        except (KeyError, ValueError, OverflowError):
            return None

    def has(self, number: float) -> bool:
        return number == int(number) and int(number) in self.numbers  # a range is slow to find a float

    def record(self, number: float) -> IgesEntity:
        if number not in self._records:
            if not self.has(number):
                raise FormatError(f"it refers to entity {number:g}, which is not in the file")
            self._records[number] = self._record(int(number))
        return self._records[number]

    def _record(self, number: int) -> IgesEntity:
        first, second = self._directory[number - 1 : number + 1]
        status = first[64:72].replace(" ", "0")
        kind, form, matrix, colour = (
            int(line[8 * place : 8 * place + 8].strip() or 0)
            for line, place in ((first, 0), (second, 4), (first, 6), (second, 2))
        )
        return IgesEntity(
            number,
            kind,
            form,
            matrix,
            colour,
            status[:2] == "01",
            status[2:4] in ("01", "03"),
            int(status[4:6]),
            second[56:64].strip(),
        )

    def values(self, number: int) -> Array:
        """Its parameters. Text, and what is left out, count as zero."""
        if number not in self._known:
            texts = self.texts(number)
            try:
                values = list(map(float, texts))
            except ValueError:
                values = list(map(_number, texts))
            self._known[number] = checks.numbers(values, "its parameters")
        return self._known[number]

    def texts(self, number: int) -> list[str]:
        if number not in self._parameters:
            raise FormatError("it has no parameters")
        return self._split("".join(self._parameters[number]))[1:]


def _number(text: str) -> float:
    text = text.strip()
    return float(text.upper().replace("D", "E").replace(" ", "")) if text and text[0] != "H" else 0.0
