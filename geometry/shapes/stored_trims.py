"""The loops of a trimmed patch as plain data, for JSON."""

from base64 import b64decode, b64encode
from itertools import repeat
from typing import NotRequired, TypedDict

import numpy as np

from .loops import Coedge
from .surface import Surface
from .trimmed import Trimmed


class StoredTrims(TypedDict):
    #: The loops. A coedge is its key, its degree, and its rows as little-endian doubles in Base64.
    rings: list[list[tuple[int, int, str]]]
    #: The tolerance of each coedge, loop after loop. Files of release 1.2 have none.
    tolerances: NotRequired[list[float]]
    #: The greatest of the tolerances. Where those are missing, every coedge has this one.
    gap: float


def stored_trims(face: Trimmed) -> StoredTrims:
    def stored(coedge: Coedge) -> tuple[int, int, str]:
        rows = b64encode(coedge.spans.astype("<f8").tobytes()).decode()
        return int(coedge.key), coedge.spans.shape[1] - 1, rows

    tolerances = [float(coedge.tolerance) for coedge in face._coedges]
    loops = [list(map(stored, loop)) for loop in face._coedge_loops]
    return {"gap": max(tolerances), "rings": loops, "tolerances": tolerances}


def with_trims(surface: Surface, trims: StoredTrims) -> Trimmed:
    tolerances = iter(trims.get("tolerances") or repeat(trims["gap"]))

    def restored(key: int, degree: int, rows: str) -> Coedge:
        return Coedge(np.frombuffer(b64decode(rows), "<f8").reshape(-1, degree + 1, 3), key, next(tolerances))

    return Trimmed._of(surface, [[restored(*coedge) for coedge in loop] for loop in trims["rings"]])


def trims_as_bytes(face: Trimmed) -> bytes:
    """Equal for patches that are trimmed alike."""
    return b"".join(coedge.spans.tobytes() for coedge in face._coedges)
