"""Write bodies as the solids, surface models and curve sets of STEP."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ....geometry import Curve
from ....geometry.brep.exchange import ElementarySurface, ExportFace, ExportShell, export_model
from ....geometry.limits import TOUCHING
from ....geometry.shapes.kinds import size_of
from ...assembly import CadBody, Colour
from ...document import FormatError
from ..curves import curve_from_spans
from .entity_writing import StepEntities, format_boolean, format_list, format_string

ItemKind = Literal["solid", "surface", "curve"]


class WrittenItem(NamedTuple):
    """A solid, a surface model or a curve set that has been written, and that a product can list."""

    kind: ItemKind
    reference: str
    name: str
    #: The colour of most of it, and the references and colours of the faces that have another
    colour: Colour | None
    face_colours: list[tuple[str, Colour]]
    #: The distance within which its points count as the same
    accuracy: float


class BodyWriter:
    """Writes the shapes of one body. Closed shells become solids, whatever the `names` of their shapes."""

    def __init__(self, entities: StepEntities, body: CadBody, names: list[str]) -> None:
        self._entities = entities
        if body.colours and len(body.colours) != len(body.shapes):
            raise FormatError(f"expected {body.name!r} to have a colour for each shape, or none")
        self._shapes = body.shapes
        self._colours = body.colours or [None] * len(body.shapes)
        self._names = names
        self._accuracy = TOUCHING * (size_of(body.shapes) or 1)
        self._patch_indices = [
            index for index, shape in enumerate(body.shapes) if not isinstance(shape, Curve)
        ]
        self.empty_face_count = 0
        self._edges: dict[int, str] = {}
        #: The reference and the colour of each face of the item that is being written
        self._faces: list[tuple[str, Colour | None]] = []

    def items(self) -> Iterator[WrittenItem]:
        if self._patch_indices:
            yield from self._shell_items()
        for shape, name, colour in zip(self._shapes, self._names, self._colours, strict=True):
            if isinstance(shape, Curve):
                curve = self._entities.add_loose_curve(shape)
                reference = self._entities.add(f"GEOMETRIC_CURVE_SET({format_string(name)},({curve}))")
                yield WrittenItem("curve", reference, name, colour, [], self._accuracy)

    def _shell_items(self) -> Iterator[WrittenItem]:
        entities = self._entities
        model = export_model([shape for shape in self._shapes if not isinstance(shape, Curve)])
        self.empty_face_count = model.empty_face_count
        vertices = [entities.add(f"VERTEX_POINT('',{entities.add_point(point)})") for point in model.vertices]
        for index, (spans, form, start, end) in model.edges.items():
            curve = entities.add_curve(form) if form else entities.add_b_spline(curve_from_spans(spans))
            self._edges[index] = entities.add(f"EDGE_CURVE('',{vertices[start]},{vertices[end]},{curve},.T.)")

        for shell in model.shells:
            name = self._names[self._patch_indices[shell.faces[0].patch]]
            self._faces = []
            reference = self._add_item(shell, format_string(name))
            counts = Counter(colour for _, colour in self._faces)
            # A face cannot be told to have no colour, so the whole gets one only if every face has one.
            main_colour = None if None in counts else counts.most_common(1)[0][0]
            others = [(face, colour) for face, colour in self._faces if colour and colour != main_colour]
            kind: ItemKind = "solid" if shell.is_closed else "surface"
            yield WrittenItem(
                kind, reference, name, main_colour, others, max(model.tolerance, self._accuracy)
            )

    def _add_item(self, shell: ExportShell, quoted_name: str) -> str:
        outer = self._add_shell(shell, is_reversed=False)
        if not shell.is_closed:
            return self._entities.add(f"SHELL_BASED_SURFACE_MODEL({quoted_name},({outer}))")
        if not shell.voids:
            return self._entities.add(f"MANIFOLD_SOLID_BREP({quoted_name},{outer})")
        # STEP wants a shell whose normals point out of the void, used with its orientation reversed.
        voids = [
            self._entities.add(f"ORIENTED_CLOSED_SHELL('',*,{self._add_shell(void, is_reversed=True)},.F.)")
            for void in shell.voids
        ]
        return self._entities.add(f"BREP_WITH_VOIDS({quoted_name},{outer},{format_list(voids)})")

    def _add_shell(self, shell: ExportShell, is_reversed: bool) -> str:
        faces = [self._add_face(face, is_reversed) for face in shell.faces]
        kind = "CLOSED_SHELL" if shell.is_closed else "OPEN_SHELL"
        return self._entities.add(f"{kind}('',{format_list(faces)})")

    def _add_face(self, face: ExportFace, is_reversed: bool) -> str:
        add = self._entities.add
        bounds = []
        for index, loop in enumerate(face.loops):
            edge_list = [
                add(f"ORIENTED_EDGE('',*,*,{self._edges[edge]},{format_boolean(is_forward)})")
                for edge, is_forward in loop
            ]
            edge_loop = add(f"EDGE_LOOP('',{format_list(edge_list)})")
            kind = "FACE_OUTER_BOUND" if index == 0 else "FACE_BOUND"
            bounds.append(add(f"{kind}('',{edge_loop},{format_boolean(not is_reversed)})"))
        same_sense = face.surface.same_sense if isinstance(face.surface, ElementarySurface) else True
        surface = self._entities.add_surface(face.surface)
        sense = format_boolean(same_sense != is_reversed)
        reference = add(f"ADVANCED_FACE('',{format_list(bounds)},{surface},{sense})")
        self._faces.append((reference, self._colours[self._patch_indices[face.patch]]))
        return reference
