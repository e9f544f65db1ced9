"""Mend a spline object whose control net was edited as if it were an ordinary mesh."""

import bpy
import numpy as np

from ....geometry import Curve
from ....geometry.toolkit import Array, chains, nearest_points
from ...blender.access import mesh_data
from ...errors import SceneError
from ..items import Item
from . import preview, reading, writing
from .layout import Layout, Net


def repair(obj: bpy.types.Object, keep_edits: bool) -> list[str]:
    vertices = reading.vertices_of(obj)
    layout = reading.layout_of(mesh_data(obj), vertices.ids)
    if not keep_edits and reading.net_problem(vertices, layout) == reading.JOINED:
        raise SceneError(reading.JOINED)
    weights = vertices.net.weights
    vertices = vertices._replace(net=vertices.net._replace(weights=np.where(weights > 0, weights, 1)))
    keys, groups = reading.key_positions(obj), reading.group_weights(obj)
    items, notes = (_adopted if keep_edits else _restored)(obj, vertices, layout, keys, groups)
    writing.prepare(obj, items).apply()
    for modifier in [modifier for modifier in obj.modifiers if preview.bends_net(modifier)]:
        place, ours = obj.modifiers.find(modifier.name), preview.place_in_stack(obj)
        if place > ours:
            obj.modifiers.move(place, ours)
    return notes


def _restored(
    obj: bpy.types.Object, vertices: reading.Vertices, layout: Layout, keys: list[Array], groups: Array | None
) -> tuple[list[Item], list[str]]:
    """The net as the layout has it. A lost point returns to where it was beside its nearest neighbour."""
    places = vertices.ids - layout.stamp
    known = np.flatnonzero((places >= 0) & (places < layout.count))
    present, first = np.unique(places[known], return_index=True)
    rest = np.frombuffer(mesh_data(obj)[reading.PROPERTY]["rest"], "<f4").reshape(-1, 3).astype(float)
    if not len(present) or len(rest) != layout.count:
        raise SceneError("none of its control points can be recognised; undo is the only way back")
    beside = nearest_points(rest[present], rest)
    beside[present] = np.arange(len(present))
    source, shift = known[first][beside], rest - rest[present][beside]
    net = Net(*(values[source] for values in vertices.net))
    net = net._replace(positions=net.positions + shift)
    items = reading.items_of(
        layout,
        net,
        vertices.selected[source],
        [key[source] + shift for key in keys],
        None if groups is None else groups[source],
    )
    counts = (layout.count - len(present), "restored"), (len(places) - len(present), "removed")
    return items, [f"{count} control point(s) {what}" for count, what in counts if count]


def _adopted(
    obj: bpy.types.Object, vertices: reading.Vertices, layout: Layout, keys: list[Array], groups: Array | None
) -> tuple[list[Item], list[str]]:
    """Each run of edges as the control polygon of a curve with even knots."""
    if any(entry.kind != "curve" for entry in layout.entries):
        raise SceneError("only curves can take on added or deleted points; a patch needs its whole net")
    net, items = vertices.net, []
    owners = np.repeat(np.arange(len(layout.entries)), [len(entry.vertices) for entry in layout.entries])
    for order, closed in chains(vertices.edges):
        places = np.clip(vertices.ids[order] - layout.stamp, 0, layout.count - 1)
        order = order[::-1] if np.sign(np.diff(places)).sum() < 0 else order
        entry = layout.entries[owners[int(np.median(places))]]
        form = {"degree": min(entry.form["degree"], len(order) - 1), "periodic": closed}
        if (
            np.array_equal(vertices.ids[order] - layout.stamp, entry.vertices)
            and closed == entry.form["periodic"]
        ):
            form = entry.form
        shape, *keyed = (
            Curve(
                positions[order],
                weights=net.weights[order],
                tilts=net.tilts[order],
                radii=net.radii[order],
                **form,
            )
            for positions in (net.positions, *keys)
        )
        items.append(
            Item(
                shape,
                tuple(keyed),
                vertices.selected[order],
                None if groups is None else groups[order],
                entry.material,
            )
        )
    return items, []
