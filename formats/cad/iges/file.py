"""The syntax of IGES files: lines of 80 columns, in a global, a directory and a parameter section.

An entity has two lines in the directory, and a list of parameters. Its number, by which other entities
point to it, is that of its first line in the directory. Parameters are only parsed once they are asked for.

Columns and the lengths of strings count bytes. So the text has one character for each byte, and only a name
that is asked for is decoded.
"""

import re
from functools import cached_property
from typing import NamedTuple

from ....geometry import checks
from ....geometry.arrays import Array
from ...document import FormatError
from ...text import decode

_LINE_WIDTH = 80
_DATA_WIDTH = 72  # then come the letter of the section and a sequence number
_FIELD_WIDTH = 8  # in the directory, and of the entity's number that ends the data of a parameter line
_SHIFTED_LINE = re.compile(r"(?P<data>.*?)(?P<section>[SGDPT]) *\d+\s*$")
# The global section opens with the two delimiters, each as a Hollerith string or left out.
_DELIMITERS = re.compile(r"\s*(?:1H(?P<parameter>.)(?P=parameter)|,)\s*(?:1H(?P<record>.))?")
_GLOBAL_UNIT_FIELDS = slice(12, 15)  # model space scale, units flag, units name
_METRES_BY_UNITS_FLAG = {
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
_UNITS_FLAG_BY_NAME = {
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
_DEFAULT_UNITS_FLAG = 1
_BLANKED = "01"
_GLOBAL_TOP_DOWN = "00"
_PHYSICALLY_DEPENDENT = ("01", "03")


class DirectoryEntry(NamedTuple):
    number: int
    entity_type: int
    form: int
    #: The number of its transformation matrix, or 0.
    transformation: int
    #: From 1 to 8 for a standard colour, the negated number of a colour definition, or 0.
    colour: int
    is_blanked: bool
    #: Whether it only exists for another entity to use.
    is_dependent: bool
    use_flag: int
    #: Whether its colour replaces those of the entities that it is made of
    is_top_down: bool


class IgesFile:
    """The entities of a file. A `pointer` is an entity's number as a parameter holds it: as a float."""

    def __init__(self, text: str, encoding: str | None) -> None:
        self._encoding = encoding
        sections = _split_sections(text)
        self._global_section = "".join(sections["G"])
        self._directory_lines = sections["D"]
        self._parameter_lines = _group_by_entity(sections["P"])
        self.entity_numbers = range(1, len(self._directory_lines), 2)

        self._parameter_delimiter = ","
        self._record_delimiter = ";"
        if delimiters := _DELIMITERS.match(self._global_section):
            self._parameter_delimiter = delimiters["parameter"] or ","
            self._record_delimiter = delimiters["record"] or ";"
        either_delimiter = re.escape(self._parameter_delimiter + self._record_delimiter)
        self._field = re.compile(rf"\s*(?:(?P<length>\d{{1,6}})H|(?P<plain>[^{either_delimiter}]*))")
        self._delimiter = re.compile(rf" {{0,{_LINE_WIDTH}}}[{either_delimiter}]")

        self._entries: dict[float, DirectoryEntry] = {}
        #: (n,) the parameters of each entity that has been parsed
        self._parameters: dict[int, Array] = {}

    def _split_fields(self, text: str) -> list[str]:
        """The fields up to the record delimiter. A Hollerith string such as `3Ha,b` becomes "Ha,b"."""
        if "H" not in text:
            numbers = text.partition(self._record_delimiter)[0]
            return numbers.replace("D", "E").split(self._parameter_delimiter)
        fields = []
        position = 0
        while position < len(text) and (match := self._field.match(text, position)):
            position = match.end()
            if match["length"]:
                position = self._end_of_string(text, position, int(match["length"]))
                fields.append("H" + text[match.end() : position])
            else:
                fields.append(match["plain"])
            following = text[position : position + _LINE_WIDTH]
            position += len(following) - len(following.lstrip())
            if text[position : position + 1] == self._record_delimiter:
                break
            position += 1
        return fields

    def _end_of_string(self, text: str, start: int, length: int) -> int:
        """A delimiter follows a string. Some writers count characters instead of bytes, or count wrongly."""
        characters = text[start : start + 4 * length].encode("latin-1").decode(errors="surrogateescape")
        for end in (start + length, start + len(characters[:length].encode(errors="surrogateescape"))):
            if self._delimiter.match(text, end):
                return end
        next_delimiter = self._delimiter.search(text, start)
        return next_delimiter.start() if next_delimiter else len(text)

    def _decoded(self, name: str) -> str:
        return decode(name.encode("latin-1"), self._encoding).strip()

    @cached_property
    def metres_per_unit(self) -> float | None:
        """None if the file names no unit that is known."""
        unit_fields = self._split_fields(self._global_section)[_GLOBAL_UNIT_FIELDS]
        model_space_scale, units_flag, units_name = [*unit_fields, "", "", ""][:3]
        try:
            flag = int(_parse_number(units_flag) or _DEFAULT_UNITS_FLAG)
            if flag not in _METRES_BY_UNITS_FLAG:
                flag = _UNITS_FLAG_BY_NAME[_parse_string(units_name).upper()]
            scale = _parse_number(model_space_scale)
        except (KeyError, ValueError, OverflowError):
            return None
        if scale >= 0:
            return _METRES_BY_UNITS_FLAG[flag] / (scale or 1)
        return None

    def has_entity(self, pointer: float) -> bool:
        # A range finds an int at once, but is searched for a float.
        return pointer == int(pointer) and int(pointer) in self.entity_numbers

    def entry(self, pointer: float) -> DirectoryEntry:
        if pointer not in self._entries:
            if not self.has_entity(pointer):
                raise FormatError(f"it refers to entity {pointer:g}, which is not in the file")
            self._entries[pointer] = self._parse_entry(int(pointer))
        return self._entries[pointer]

    def _parse_entry(self, number: int) -> DirectoryEntry:
        first_line, second_line = self._directory_lines[number - 1 : number + 1]
        status = _directory_field(first_line, 9).replace(" ", "0")
        blank_status, subordinate_switch, use_flag = status[:2], status[2:4], status[4:6]
        return DirectoryEntry(
            number=number,
            entity_type=_directory_integer(first_line, 1),
            form=_directory_integer(second_line, 5),
            transformation=_directory_integer(first_line, 7),
            colour=_directory_integer(second_line, 3),
            is_blanked=blank_status == _BLANKED,
            is_dependent=subordinate_switch in _PHYSICALLY_DEPENDENT,
            use_flag=int(use_flag),
            is_top_down=status[6:8] == _GLOBAL_TOP_DOWN,
        )

    def parameters(self, entry: DirectoryEntry) -> Array:
        """An entity's parameters, after its type. A string, or one that is left out, counts as zero."""
        if entry.number not in self._parameters:
            fields = self._parameter_fields(entry)
            try:
                values = list(map(float, fields))  # the fast path, for plain numbers
            except ValueError:
                values = list(map(_parse_number, fields))
            self._parameters[entry.number] = checks.numbers(values, "its parameters")
        return self._parameters[entry.number]

    def parameters_at(self, pointer: float) -> Array:
        return self.parameters(self.entry(pointer))

    def string_parameter(self, entry: DirectoryEntry, index: int) -> str:
        return self._decoded(self._parameter_fields(entry)[index][1:])  # after the "H"

    def _parameter_fields(self, entry: DirectoryEntry) -> list[str]:
        if entry.number not in self._parameter_lines:
            raise FormatError("it has no parameters")
        return self._split_fields("".join(self._parameter_lines[entry.number]))[1:]


def _split_sections(text: str) -> dict[str, list[str]]:
    """The data columns of each line, by the letter of its section."""
    lines = text.split("\n")
    if len(text) > 2 * _LINE_WIDTH and len(lines) <= 2:  # written without line ends
        lines = [lines[0][start : start + _LINE_WIDTH] for start in range(0, len(lines[0]), _LINE_WIDTH)]
    # Start, global, directory entry, parameter data, terminate.
    sections: dict[str, list[str]] = {letter: [] for letter in "SGDPT"}
    for line_number, line in enumerate(lines, 1):
        letter = line[_DATA_WIDTH : _DATA_WIDTH + 1]
        if letter in sections and line[_DATA_WIDTH + 1 : _LINE_WIDTH].strip().isdigit():
            sections[letter].append(line[:_DATA_WIDTH])
        elif match := _SHIFTED_LINE.match(
            line[:200]
        ):  # a miscounted name, or a lost space, shifts the columns
            sections[match["section"]].append(match["data"].ljust(_DATA_WIDTH))
        elif line.strip() and not sections["T"]:
            raise FormatError(
                "expected a line of IGES, with the letter of its section in column 73", line_number
            )
    if not sections["D"] or not sections["T"] or len(sections["D"]) % 2:
        raise FormatError("the file is cut short, or has no entities", len(lines))
    return sections


def _group_by_entity(parameter_lines: list[str]) -> dict[int, list[str]]:
    """Each line ends with the number of its entity, which is taken off."""
    lines_by_entity: dict[int, list[str]] = {}
    for line in parameter_lines:
        line = line.rstrip()
        digits = line[1 - _FIELD_WIDTH :].strip()  # the field's first column is blank
        number = int(digits) if digits.isdecimal() else 0
        data = line[:-_FIELD_WIDTH].ljust(_DATA_WIDTH - _FIELD_WIDTH)
        lines_by_entity.setdefault(number, []).append(data)
    return lines_by_entity


def _directory_field(line: str, field: int) -> str:
    """Fields count from 1 on each line."""
    return line[_FIELD_WIDTH * (field - 1) : _FIELD_WIDTH * field]


def _directory_integer(line: str, field: int) -> int:
    return int(_directory_field(line, field).strip() or 0)


def _parse_string(field: str) -> str:
    return field[1:].strip()  # after the "H"


def _parse_number(field: str) -> float:
    field = field.strip()
    if not field or field.startswith("H"):
        return 0.0
    return float(field.upper().replace("D", "E").replace(" ", ""))
