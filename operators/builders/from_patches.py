"""Operators that close patches up, give them a wall, or find curves on them."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import FloatProperty

from ... import geometry
from ...geometry import Curve, GeometryError, Surface, Triangle, Trimmed
from ...geometry.analysis.sectioning import sections
from ...geometry.shapes.kinds import AnyPatch, size_of
from ...scene import SceneError
from ...scene.blender.access import Status, of_kind
from ...scene.building.sources import Source, Sources
from ..common.base import rule_property, tolerance_property
from .builder import Build, Builder
from .trimming import Projecting, patches_of

_PATCHES = (Surface, Triangle, Trimmed)
_CROSS = 0.02  # the arms of the mark where a curve pierces a patch, as a share of the patch's size
_LESS = (0.4, -0.4, 0.1, -0.1, 0.01, -0.01)  # shares of a distance that does not fit


def _patches(sources: Sources) -> list[AnyPatch]:
    return [patch for source in sources.members for patch in patches_of(sources, source)] or sources.shapes(
        Surface
    )


class TriesLess(Build):
    """A refusal leaves no redo panel in which to ask for less, so from a button it tries less by itself."""

    if TYPE_CHECKING:
        measure: str  # the builder's property that holds the distance
    _may_lessen = False

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        self._may_lessen = not self.properties.is_property_set(self.measure)
        try:
            return super().invoke(context, event)
        finally:
            self._may_lessen = False

    def run(self, context: bpy.types.Context) -> str:
        wanted = getattr(self, self.measure)
        try:
            return super().run(context)
        except GeometryError:
            for share in _LESS if self._may_lessen else ():
                setattr(self, self.measure, share * wanted)
                with suppress(GeometryError):
                    said = super().run(context)
                    lessened = f"A {self.measure} of {wanted:.3g} does not fit, so it is {share * wanted:.3g}"
                    self.warn([". ".join(filter(None, [lessened, said]))])
                    return ""
            setattr(self, self.measure, wanted)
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
        patches = _patches(sources)
        if len(capped := geometry.cap(patches)) == len(patches):
            raise SceneError("There is no opening: the patches are closed already")
        return capped


class Thicken(OnPatches):
    """Give the selected patches a wall, with closed rims"""

    bl_idname = "splinewright.thicken"
    bl_label = "Thicken"
    product = "Wall"
    runner, measure = TriesLess, "thickness"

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
        return geometry.thicken(_patches(sources), self.thickness, self.tolerance or None)


class OffsetSurface(Builder):
    """Make the surface that runs at a fixed distance from the selected patches"""

    bl_idname = "splinewright.offset_surface"
    bl_label = "Offset Surface"
    product = "Offset"
    runner, measure = TriesLess, "distance"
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
        return geometry.offset_surface(_patches(sources), self.distance, self.tolerance or None)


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
    kinds, needs = (Curve, *_PATCHES), 2

    def shown(self) -> Iterable[str]:
        return ["along"]

    def shapes(self, sources: Sources) -> list[Curve]:
        patches = _patches(sources)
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
    kinds, needs = (Curve, *_PATCHES), 2

    def shapes(self, sources: Sources) -> list[Curve]:
        patches = _patches(sources)
        sets = [own for source in sources.members if (own := patches_of(sources, source))]
        curves = [curve for source in sources.members for curve in of_kind(sources.shapes_of(source), Curve)]
        if len(sets) == 1 and not curves:
            sets = [[patch] for patch in patches]
        found = [line for first, second in combinations(sets, 2) for line in sections(first, second)]
        for part in [
            part for curve in curves for patch in patches for part in geometry.section(curve, patch)
        ]:
            arms = _CROSS * size_of(patches) * np.eye(3)
            found += (
                [part]
                if part.size
                else [geometry.line(part.points[0] - arm, part.points[0] + arm) for arm in arms]
            )
        if not found:
            raise SceneError("They do not meet")
        return found


BUILDERS = (Cap, Thicken, OffsetSurface, FlatFace, ProjectCurve, Section)
