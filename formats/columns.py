"""Decide from their names which columns of a table hold the positions.

A column's role is one of "x", "y", "z", "w", "down", "latitude" and "longitude". A name such as
"pose.position.x" has a role and a stem. Columns with the same stem form a vector, and the vector whose stem
is most like a position's is chosen.
"""

import re
from enum import IntEnum
from typing import NamedTuple

# In brackets, such as "[m]"; but "[x]" and "[0]" are components.
_UNIT = re.compile(r"\s*[(\[](?![xyz012][)\]])[^()\[\]]{0,14}[)\]]", re.IGNORECASE)
# Words in snake_case or camelCase, and numbers.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|[0-9]+")
_POSITION_WORDS = {
    "", "p", "t", "co", "pt", "pos", "loc", "point", "points", "coord", "coords", "coordinate",
    "position", "location", "translation", "trans", "pose", "world", "local",
}  # fmt: skip
# Rotations, velocities, normals, errors and the like.
_OTHER_QUANTITY = re.compile(
    r"[qvanwrgmfd]|(quat|orient|rot|vel|speed|acc|gyr|mag|ang|norm|forc|torq|bias|cov|var|std|sig|err|scal|delta).*"
)
_SYNONYMS = {
    **dict.fromkeys(("east", "easting", "eastings"), "x"),
    **dict.fromkeys(("north", "northing", "northings"), "y"),
    **dict.fromkeys(("up", "elevation", "elev", "ele", "altitude", "alt", "height"), "z"),
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "lng", "long", "longitude"), "longitude"),
    **dict.fromkeys(("weight", "weights"), "w"),
    "down": "down",
}
_TIME_OR_INDEX = re.compile(
    r"(^|_)(t|time\w*|stamp|date\w*|secs?|seconds?|[mun]s|frames?|steps?|samples?|i|id|idx|index|n|no|nr|seq)(_|$)"
)


#: The words of a name other than its role.
_Stem = tuple[str, ...]


class _ColumnName(NamedTuple):
    role: str
    stem: _Stem


class _PositionLikeness(IntEnum):
    """How likely a stem is to be a position's."""

    OTHER_QUANTITY = 0  # as in "vel_x"
    UNKNOWN = 1  # as in "probe_x"
    POSITION_WORD = 2  # as in "pos_x"
    NO_STEM = 3  # as in "x"


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(_UNIT.sub("", name))]


def _parse_name(name: str) -> _ColumnName | None:
    """None if it has no role. Of several words that could give the role, the last counts."""
    words = _words(name)
    indices = range(len(words) - 1, -1, -1)
    for index in indices:
        word = words[index]
        if word in ("x", "y", "z", "w") or word in _SYNONYMS:
            return _ColumnName(_SYNONYMS.get(word, word), _without(words, index))
    for index in indices:
        word = words[index]
        stem = _without(words, index)
        if word in ("0", "1", "2") and index > 0 and words[index - 1] in _POSITION_WORDS:  # as in "pos[0]"
            return _ColumnName("xyz"[int(word)], stem)
        for letter, remainder in ((word[-1], word[:-1]), (word[0], word[1:])):  # as in "posx" and "xpos"
            if letter not in "xyz":
                continue
            if remainder in _POSITION_WORDS or (letter == word[-1] and _OTHER_QUANTITY.fullmatch(remainder)):
                return _ColumnName(letter, (*stem, remainder))
    return None


def _without(words: list[str], index: int) -> _Stem:
    return (*words[:index], *words[index + 1 :])


def has_role(name: str) -> bool:
    return _parse_name(name) is not None


def is_time_or_index(name: str) -> bool:
    """A column without a name counts as an index."""
    return not name or bool(_TIME_OR_INDEX.search("_".join(_words(name))))


def has_imperial_unit(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(ft|feet)(?![a-z])", name.lower()))


def has_height(roles: dict[str, int]) -> bool:
    return "z" in roles or "down" in roles


def _position_likeness(stem: _Stem) -> _PositionLikeness:
    words = stem[:-1] if stem[-1:] == ("m",) else stem  # a final "m" is the unit
    if not words:
        return _PositionLikeness.NO_STEM
    # A single letter only names a quantity if it comes first.
    telling_words = [words[0], *(word for word in words if len(word) > 1)]
    if any(map(_OTHER_QUANTITY.fullmatch, telling_words)):
        return _PositionLikeness.OTHER_QUANTITY
    if _POSITION_WORDS.intersection(words):
        return _PositionLikeness.POSITION_WORD
    return _PositionLikeness.UNKNOWN


def _group_into_vectors(names: list[str], plain_names: list[str]) -> dict[_Stem, dict[str, int]]:
    """For each stem, the column of each role."""
    is_survey = "n" in plain_names and "e" in plain_names
    abbreviations = {"n": "north", "e": "east"} if is_survey else {}
    vectors: dict[_Stem, dict[str, int]] = {}
    # Synonyms go last, so that "z" wins over "height".
    for column in sorted(range(len(names)), key=lambda column: plain_names[column] in _SYNONYMS):
        if parsed := _parse_name(abbreviations.get(plain_names[column], names[column])):
            vectors.setdefault(parsed.stem, {}).setdefault(parsed.role, column)
    return vectors


def _has_two_coordinates(roles: dict[str, int]) -> bool:
    if "latitude" in roles and "longitude" in roles:
        return True
    return "x" in roles and ("y" in roles or "z" in roles)


def roles_from_names(names: list[str]) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether that choice is certain. Empty if no vector is named."""
    plain_names = [" ".join(_words(name)) for name in names]
    vectors = _group_into_vectors(names, plain_names)
    candidates = [stem for stem, roles in vectors.items() if _has_two_coordinates(roles)]
    if not candidates:
        return {}, False
    best_stem = max(candidates, key=lambda stem: (_position_likeness(stem), has_height(vectors[stem])))
    roles = dict(vectors[best_stem])
    likeness = _position_likeness(best_stem)
    has_rival = sum(_position_likeness(stem) == likeness for stem in candidates) > 1
    is_certain = likeness == _PositionLikeness.NO_STEM or (
        likeness != _PositionLikeness.OTHER_QUANTITY and not has_rival
    )

    # An altitude often has a different stem from the other two coordinates.
    height_stems = [
        stem
        for stem, vector in vectors.items()
        if vector.keys() == {"z"} and _position_likeness(stem) != _PositionLikeness.OTHER_QUANTITY
    ]
    if height_stems and not has_height(roles):
        height_stem = max(height_stems, key=_position_likeness)
        roles["z"] = vectors[height_stem]["z"]
        if "latitude" not in roles and _position_likeness(height_stem) != _PositionLikeness.NO_STEM:
            is_certain = False

    if "w" in roles:
        # Beside "v" it is part of a velocity, and beside "qx" part of a quaternion.
        is_other_quantity = plain_names[roles["w"]] == "w" and ("v" in plain_names or "qx" in plain_names)
        if is_other_quantity or likeness < _PositionLikeness.POSITION_WORD:
            del roles["w"]

    is_geographic = "latitude" in roles and "x" not in roles
    wanted_roles = ("latitude", "longitude", "z") if is_geographic else ("x", "y", "z", "down", "w")
    roles = {role: roles[role] for role in wanted_roles if role in roles}
    units = {unit[0].strip() for column in roles.values() if (unit := _UNIT.search(names[column]))}
    if len(units) > 1 and not is_geographic:
        is_certain = False
    return roles, is_certain
