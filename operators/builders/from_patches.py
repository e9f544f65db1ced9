"""Operators that close patches up, give them a wall, or find curves on them."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations, product
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import FloatProperty

from ... import geometry
from ...geometry import Curve, GeometryError, Surface, Triangle, Trimmed
from ...geometry.analysis.sectioning import sections
from ...geometry.arrays import Array
from ...geometry.shapes.kinds import AnyPatch, size_of
from ...scene import SceneError
from ...scene.blender.access import Status, of_kind
from ...scene.building.sources import Source, Sources
from ..common.base import rule_property, tolerance_property
from .builder import Build, Builder
from .trimming import Projecting, patches_of

_PATCHES = (Surface, Triangle, Trimmed)
# The arms of the cross that marks where a curve pierces a patch, relative to the size of the patches.
_CROSS_ARM = 0.02
# What a distance that does not fit is multiplied by, in the order of trying.
_RETRY_FACTORS = (0.4, -0.4, 0.1, -0.1, 0.01, -0.01)


def _all_patches(sources: Sources) -> list[AnyPatch]:
    patches = [patch for source in sources.members for patch in patches_of(sources, source)]
    if patches:
        return patches
    return list(sources.shapes(Surface))  # raises the error that asks for a surface


class RetrySmaller(Build):
    """Tries smaller distances when run from a button, since a refusal leaves no redo panel to enter one."""

    if TYPE_CHECKING:
        distance_property: str  # the name of the builder's property that holds the distance
    _may_retry = False

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        self._may_retry = not self.properties.is_property_set(self.distance_property)
        try:
            return super().invoke(context, event)
        finally:
            self._may_retry = False

    def run(self, context: bpy.types.Context) -> str:
        name = self.distance_property
        requested = getattr(self, name)
        try:
            return super().run(context)
        except GeometryError:
            if self._may_retry:
                for factor in _RETRY_FACTORS:
                    distance = factor * requested
                    setattr(self, name, distance)
                    with suppress(GeometryError):
                        report = super().run(context)
                        warning = f"A {name} of {requested:.3g} does not fit, so it is {distance:.3g}"
                        if report:
                            warning += f". {report}"
                        self.warn([warning])
                        return ""
            setattr(self, name, requested)
            raise


class OnPatches(Builder):
    """Its result holds the patches that it was made from, which are therefore hidden."""

    kinds = _PATCHES

    def replaced(self, sources: Sources) -> list[Source]:
        return [source for source in sources.members if patches_of(sources, source)]


class Cap(OnPatches):
    """Close the flat openings of the selected patches with lids"""

    bl_idname = "splinewright.cap"
    bl_label = "Cap"
    product = "Capped"

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        patches = _all_patches(sources)
        capped = geometry.cap(patches)
        if len(capped) == len(patches):
            raise SceneError("There is no opening: the patches are closed already")
        return capped


class Thicken(OnPatches):
    """Give the selected patches a wall, with closed rims"""

    bl_idname = "splinewright.thicken"
    bl_label = "Thicken"
    product = "Wall"
    runner = RetrySmaller
    distance_property = "thickness"

    thickness: FloatProperty(
        name="Thickness",
        description="Along the normals; negative goes to the other side",
        default=0.05,
        step=1,
        precision=3,
        subtype="DISTANCE",
    )
    tolerance: tolerance_property("How far the wall may be from its thickness")

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        return geometry.thicken(_all_patches(sources), self.thickness, self.tolerance or None)


class OffsetSurface(Builder):
    """Make the surface that runs at a fixed distance from the selected patches"""

    bl_idname = "splinewright.offset_surface"
    bl_label = "Offset Surface"
    product = "Offset"
    runner = RetrySmaller
    distance_property = "distance"
    kinds = _PATCHES

    distance: FloatProperty(
        name="Distance",
        description="Along the normals; negative goes to the other side",
        default=0.1,
        step=1,
        precision=3,
        subtype="DISTANCE",
    )
    tolerance: tolerance_property("How far the result may stray from the exact distance")

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        return geometry.offset_surface(_all_patches(sources), self.distance, self.tolerance or None)


class FlatFace(Builder):
    """Make flat faces, with their holes, from the selected closed, flat curves"""

    bl_idname = "splinewright.flat_face"
    bl_label = "Flat Face"
    product = "Face"

    rule: rule_property()

    def shapes(self, sources: Sources) -> list[Trimmed]:
        return geometry.flat_faces(sources.shapes(Curve), self.rule.lower())


class ProjectCurve(Projecting):
    """Make the images of the selected curves on the selected patches"""

    bl_idname = "splinewright.project_curve"
    bl_label = "Project Curve"
    product = "Projection"
    kinds = (Curve, *_PATCHES)
    needs = 2

    def shown_properties(self) -> Iterable[str]:
        return ["along"]

    def shapes(self, sources: Sources) -> list[Curve]:
        patches = _all_patches(sources)
        images = [
            image
            for curve in sources.shapes(Curve)
            for image in geometry.project(curve, patches, self.direction())
        ]
        if not images:
            raise SceneError("In this direction, the curves miss the patches")
        return images


class Section(Builder):
    """Make the curves in which the selected patches meet, and crosses where selected curves pierce them"""

    bl_idname = "splinewright.section"
    bl_label = "Section"
    product = "Section"
    kinds = (Curve, *_PATCHES)
    needs = 2

    def shapes(self, sources: Sources) -> list[Curve]:
        patches = _all_patches(sources)
        patches_by_source = [patches_of(sources, source) for source in sources.members]
        groups = [group for group in patches_by_source if group]
        curves = [curve for source in sources.members for curve in of_kind(sources.shapes_of(source), Curve)]
        if len(groups) == 1 and not curves:  # the patches of a single object are cut by one another
            groups = [[patch] for patch in patches]
        results = []
        for first, second in combinations(groups, 2):
            results += sections(first, second)
        for curve, patch in product(curves, patches):
            for overlap in geometry.section(curve, patch):
                if overlap.size:
                    results.append(overlap)
                else:
                    results += _cross_at(overlap.points[0], _CROSS_ARM * size_of(patches))
        if not results:
            raise SceneError("They do not meet")
        return results


def _cross_at(point: Array, arm_length: float) -> list[Curve]:
    """Three lines through the point, one along each axis."""
    return [geometry.line(point - arm, point + arm) for arm in arm_length * np.eye(3)]


BUILDERS = (Cap, Thicken, OffsetSurface, FlatFace, ProjectCurve, Section)
