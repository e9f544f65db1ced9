"""Which columns of a table are the positions, judged by their names."""

import re
from typing import NamedTuple

_UNIT = re.compile(r"\s*[(\[](?![xyz012][)\]])[^()\[\]]{0,14}[)\]]", re.IGNORECASE)
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|[0-9]+")
_PLACES = {
    "", "p", "t", "co", "pt", "pos", "loc", "point", "points", "coord", "coords", "coordinate",
    "position", "location", "translation", "trans", "pose", "world", "local",
}  # fmt: skip
_OTHER_THINGS = re.compile(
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
_NOT_A_PLACE = re.compile(
    r"(^|_)(t|time\w*|stamp|date\w*|secs?|seconds?|[mun]s|frames?|steps?|samples?|i|id|idx|index|n|no|nr|seq)(_|$)"
)


class Name(NamedTuple):
    """`stem` is what is left without the role, and is the same for the columns of one vector."""

    role: str
    stem: tuple[str, ...]


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORDS.findall(_UNIT.sub("", name))]


def _parsed(name: str) -> Name | None:
    words = _words(name)
    for place in reversed(range(len(words))):
        word, rest = words[place], (*words[:place], *words[place + 1 :])
        if word in tuple("xyzw") or word in _SYNONYMS:
            return Name(_SYNONYMS.get(word, word), rest)
    for place in reversed(range(len(words))):
        word, rest = words[place], (*words[:place], *words[place + 1 :])
        if word in tuple("012") and place and words[place - 1] in _PLACES:
            return Name("xyz"[int(word)], rest)
        for letter, other in ((word[-1], word[:-1]), (word[0], word[1:])):
            if letter in "xyz" and (
                other in _PLACES or (letter == word[-1] and _OTHER_THINGS.fullmatch(other))
            ):
                return Name(letter, (*rest, other))
    return None


def has_role(name: str) -> bool:
    return _parsed(name) is not None


def counts_something(name: str) -> bool:
    """A time or an index."""
    return not name or bool(_NOT_A_PLACE.search("_".join(_words(name))))


def in_feet(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(ft|feet)(?![a-z])", name.lower()))


def _likeness(stem: tuple[str, ...]) -> int:
    """How much a vector sounds like a position. A last "m" is a unit."""
    words = stem[:-1] if stem[-1:] == ("m",) else stem
    if any(
        _OTHER_THINGS.fullmatch(word) for word in (*words[:1], *(word for word in words if len(word) > 1))
    ):
        return 0
    return 3 if not words else 2 if _PLACES.intersection(words) else 1


def named_roles(names: list[str]) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether that choice is beyond doubt. Empty if no vector is named."""
    bare = [" ".join(_words(name)) for name in names]
    surveyed = {"n": "north", "e": "east"} if {"n", "e"} <= set(bare) else {}
    vectors: dict[tuple[str, ...], dict[str, int]] = {}
    # A letter goes before a word that may mean the same.
    for column in sorted(range(len(names)), key=lambda column: bare[column] in _SYNONYMS):
        if parsed := _parsed(surveyed.get(bare[column], names[column])):
            vectors.setdefault(parsed.stem, {}).setdefault(parsed.role, column)
    found = {
        stem: roles
        for stem, roles in vectors.items()
        if {"latitude", "longitude"} <= roles.keys() or ("x" in roles and roles.keys() & {"y", "z"})
    }
    if not found:
        return {}, False
    stem = max(found, key=lambda stem: (_likeness(stem), bool(found[stem].keys() & {"z", "down"})))
    roles, likeness = dict(found[stem]), _likeness(stem)
    sure = likeness == 3 or (likeness > 0 and list(map(_likeness, found)).count(likeness) == 1)
    heights = {
        other: held["z"] for other, held in vectors.items() if held.keys() == {"z"} and _likeness(other)
    }
    if heights and not roles.keys() & {"z", "down"}:  # an altitude often has words of its own
        other = max(heights, key=_likeness)
        roles["z"], sure = heights[other], sure and ("latitude" in roles or _likeness(other) == 3)
    if "w" in roles and (likeness < 2 or (bare[roles["w"]] == "w" and {"v", "qx"}.intersection(bare))):
        del roles["w"]  # it belongs to a velocity or a rotation
    geographic = "latitude" in roles and "x" not in roles
    roles = {
        role: roles[role]
        for role in (("latitude", "longitude", "z") if geographic else ("x", "y", "z", "down", "w"))
        if role in roles
    }
    units = {unit[0].strip() for column in roles.values() if (unit := _UNIT.search(names[column]))}
    return roles, sure and (geographic or len(units) < 2)
