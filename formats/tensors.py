"""Convert between shapes and the plain tensor-product B-splines that files hold.

Here a `net` is an array of points and weights (x, y, z, w): (n, 4) for a curve, (n, m, 4) for a surface.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from ..geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ..geometry.arguments import Numbers
from ..geometry.arrays import Array
from ..geometry.shapes.axis import bases_of
from ..geometry.shapes.kinds import PLURALS, ShapeType, expect
from .document import Document, FormatError, add_note


def require_kinds(document: Document, kinds: tuple[type[ShapeType], ...], rule: str) -> list[ShapeType]:
    """The document's shapes, if all are of these kinds. `rule` opens the message if not."""
    for shape in document.shapes:
        if not isinstance(shape, kinds):
            raise FormatError(f"{rule}, not {PLURALS[type(shape)]}; .obj holds every kind")
    return cast(list[ShapeType], document.shapes)


def as_tensor(shape: Shape, document: Document) -> Curve | Surface:
    """A curve or a surface with positive weights, without any trims."""
    if isinstance(shape, Triangle):
        add_note(document, "triangular patches were written exactly, as tensor patches with a collapsed edge")
        shape = shape.to_surface()
    elif isinstance(shape, Trimmed):
        shape = shape.surface
    return shape.with_positive_weights()


def as_beziers(shape: ShapeType, document: Document) -> list[ShapeType]:
    pieces = expect(shape, Curve, Surface, Triangle).to_beziers()
    if len(pieces) > 1:
        add_note(document, "surfaces of several spans were written exactly, as Bézier patches")
    return cast(list[ShapeType], pieces)


def to_net(shape: Curve | Surface) -> tuple[Array, list[int], list[Array]]:
    """The net, degrees and knots. A periodic direction is unwrapped: it repeats its first points."""
    net = np.concatenate([shape.points, shape.weights[..., None]], axis=-1)
    bases = bases_of(shape)
    knots = []
    for axis, basis in enumerate(bases):
        overlap = 0
        if basis.periodic:
            # No more than the last non-empty span needs, since further points confuse other readers.
            overlap = basis.degree + 1 - _multiplicity(basis.knots, basis.end)
        net = net.take(np.arange(basis.count + overlap) % basis.count, axis=axis)
        knots.append(basis.padded[basis.margin :][: len(basis.knots) + overlap])
    return net, [basis.degree for basis in bases], knots


def from_net(net: Array, degrees: list[int], knots: Sequence[Numbers]) -> Curve | Surface:
    """The inverse of `to_net`: a direction whose points and knots wrap round comes back periodic."""
    periodic = [False] * len(degrees)
    shape = _curve_or_surface(net, degrees, knots, periodic)
    for axis, degree in enumerate(degrees):
        rows = net.swapaxes(0, axis)
        axis_knots = np.asarray(knots[axis], float)
        overlap = degree + 1 - _multiplicity(axis_knots, axis_knots[degree])
        is_unclamped = axis_knots[0] < axis_knots[degree]
        points_wrap = 0 < overlap < len(rows) - 1 and np.array_equal(rows[:overlap], rows[-overlap:])
        if not (is_unclamped and points_wrap):
            continue
        trial_net = rows[:-overlap].swapaxes(0, axis)
        trial_knots = list(knots)
        trial_knots[axis] = axis_knots[:-overlap]
        trial_periodic = list(periodic)
        trial_periodic[axis] = True
        with suppress(GeometryError):  # the points wrap, but the knots do not
            trial_shape = _curve_or_surface(trial_net, degrees, trial_knots, trial_periodic)
            _, _, unwrapped_knots = to_net(trial_shape)
            if _knots_agree(unwrapped_knots[axis], axis_knots):
                shape = trial_shape
                net = trial_net
                knots = trial_knots
                periodic = trial_periodic
    return shape


def _multiplicity(knots: Array, knot: float) -> int:
    return int((knots == knot).sum())


def _knots_agree(knots: Array, expected: Array) -> bool:
    tolerance = 1e-9 * np.ptp(expected)
    return knots.shape == expected.shape and np.allclose(knots, expected, rtol=0, atol=tolerance)


def _curve_or_surface(
    net: Array, degrees: list[int], knots: Sequence[Numbers], periodic: list[bool]
) -> Curve | Surface:
    if len(degrees) == 1:
        return Curve(net[:, :3], degrees[0], knots[0], net[:, 3], periodic[0])
    return Surface(net[..., :3], degrees, knots, net[..., 3], periodic)
