"""Which of the names in a STEP file mean something to a person. Writers fill the others in by themselves."""

import re

from ...text import one_line
from .file import Value, decode_string

_FILLER = re.compile(
    r"none|unnamed|unknown|#.*|document|\(unsaved\)|the product name|prodname|rhino product"
    r"|open cascade step translator.*|(?-i:SOLID|COMPOUND|SHELL|ASSEMBLY)",
    re.IGNORECASE,
)
_INSTANCE_FILLER = re.compile(
    r"\d+|nauo\d*|=>.*|\*dit\d+|instance id \d+|next assembly (relationship|usage occurrence)", re.IGNORECASE
)


def first_name(*candidates: Value) -> str:
    """The first of some attributes that is a real name. Empty if none is."""
    names = (one_line(decode_string(candidate)) for candidate in candidates)
    return next((name for name in names if name and not _FILLER.fullmatch(name)), "")


def instance_name(*candidates: Value) -> str:
    names = map(first_name, candidates)
    return next((name for name in names if name and not _INSTANCE_FILLER.fullmatch(name)), "")


def body_name(given: str, product: str, is_only_body: bool, is_only_product: bool) -> str:
    """Most programs call a body after the feature that made it, such as "Body1" or "Cut-Extrude6", in every
    product alike. So the product's name goes first."""
    if is_only_body or not given or not product:
        return product or given
    return given if is_only_product or given.startswith(product) else f"{product} {given}"
