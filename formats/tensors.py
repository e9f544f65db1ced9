"""What the formats share in moving between shapes and plain nets of points."""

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


def only(document: Document, kinds: tuple[type[ShapeType], ...], rule: str) -> list[ShapeType]:
    for shape in document.shapes:
        if not isinstance(shape, kinds):
            raise FormatError(f"{rule}, not {PLURALS[type(shape)]}; .obj holds every kind")
    return cast(list[ShapeType], document.shapes)


def as_tensor(shape: Shape, document: Document) -> Curve | Surface:
    """Without any trims."""
    if isinstance(shape, Triangle):
        add_note(document, "triangular patches were written exactly, as tensor patches with a collapsed edge")
        shape = shape.to_surface()
    return (shape.surface if isinstance(shape, Trimmed) else shape).with_positive_weights()


def as_beziers(shape: ShapeType, document: Document) -> list[ShapeType]:
    pieces = expect(shape, Curve, Surface, Triangle).to_beziers()
    if len(pieces) > 1:
        add_note(document, "surfaces of several spans were written exactly, as Bézier patches")
    return cast(list[ShapeType], pieces)


def unwrapped(shape: Curve | Surface) -> tuple[Array, list[int], list[Array]]:
    """Rows (x, y, z, w), degrees and knots. A periodic direction repeats its first points."""
    net = np.concatenate([shape.points, shape.weights[..., None]], axis=-1)
    bases = bases_of(shape)
    knots = []
    for axis, basis in enumerate(bases):
        # Points past the last span that is not empty would trip other readers up.
        extra = (basis.degree + 1 - int((basis.knots == basis.end).sum())) * basis.periodic
        net = net.take(np.arange(basis.count + extra) % basis.count, axis=axis)
        knots.append(basis.padded[basis.margin :][: len(basis.knots) + extra])
    return net, [basis.degree for basis in bases], knots


def tensor_shape(net: Array, degrees: list[int], knots: Sequence[Numbers]) -> Curve | Surface:
    """The inverse of `unwrapped`: a direction that wraps exactly comes back periodic."""
    periodic = [False] * len(degrees)
    shape = _made(net, degrees, knots, periodic)
    for axis, degree in enumerate(degrees):
        rows, axis_knots = net.swapaxes(0, axis), np.asarray(knots[axis], float)
        extra = degree + 1 - int((axis_knots == axis_knots[degree]).sum())
        if (
            axis_knots[0] < axis_knots[degree]
            and 0 < extra < len(rows) - 1
            and np.array_equal(rows[:extra], rows[-extra:])
        ):
            closed = [k == axis or wraps for k, wraps in enumerate(periodic)]
            trial = (
                rows[:-extra].swapaxes(0, axis),
                degrees,
                [axis_knots[:-extra] if k == axis else kept for k, kept in enumerate(knots)],
                closed,
            )
            with suppress(GeometryError):  # the points wrap, but the knots do not
                loop = _made(*trial)
                again = unwrapped(loop)[2][axis]
                if again.shape == axis_knots.shape and np.allclose(
                    again, axis_knots, rtol=0, atol=1e-9 * np.ptp(axis_knots)
                ):
                    shape, (net, _, knots, periodic) = loop, trial
    return shape


def _made(net: Array, degrees: list[int], knots: Sequence[Numbers], periodic: list[bool]) -> Curve | Surface:
    if len(degrees) == 1:
        return Curve(net[:, :3], degrees[0], knots[0], net[:, 3], periodic[0])
    return Surface(net[..., :3], degrees, knots, net[..., 3], periodic)
