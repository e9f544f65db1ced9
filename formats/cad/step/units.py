"""The units of a STEP file. Each representation has a context, which says what units its items are in."""

import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array
from ..reading import DEFAULT_METRES_PER_UNIT
from . import schema
from .file import StepFile, Value
from .geometry import StepGeometry
from .topology import StepTopology

_SI_PREFIXES = {
    ".KILO.": 1e3,
    ".HECTO.": 1e2,
    ".DECA.": 10,
    ".DECI.": 0.1,
    ".CENTI.": 1e-2,
    ".MILLI.": 1e-3,
    ".MICRO.": 1e-6,
    ".NANO.": 1e-9,
    None: 1,
}
_DEGREE = np.pi / 180


class StepContexts:
    """Reads representations in their units. A missing unit is reported in `notes`."""

    def __init__(self, file: StepFile, key_offset: int, notes: list[str]) -> None:
        self._file = file
        self._key_offset = key_offset
        self._notes = notes
        self._topology_by_angle_unit: dict[float, StepTopology] = {}

    def context_of(self, representation: Value) -> tuple[float, StepTopology]:
        """The metres in its unit of length, and a converter that knows its unit of angle."""
        with self._file.reading(representation):
            units = self._units_of(representation)
            metres_per_unit = checks.positive(units.get("LENGTH_UNIT", DEFAULT_METRES_PER_UNIT), "the unit")
        if "LENGTH_UNIT" not in units:
            self._notes.append("it names no unit of length, so millimetres were taken")
        radians_per_unit = units.get("PLANE_ANGLE_UNIT", 1.0)
        if abs(radians_per_unit - _DEGREE) < 1e-4:  # writers round it
            radians_per_unit = _DEGREE
        if radians_per_unit not in self._topology_by_angle_unit:
            geometry = StepGeometry(self._file, radians_per_unit)
            topology = StepTopology(self._file, geometry, self._key_offset)
            self._topology_by_angle_unit[radians_per_unit] = topology
        return metres_per_unit, self._topology_by_angle_unit[radians_per_unit]

    def placement_in_metres(self, placement: Value, representation: Value) -> Array:
        """The 4×4 matrix of a placement that belongs to this representation."""
        metres_per_unit, topology = self.context_of(representation)
        matrix = topology.geometry.placement(placement)
        matrix[:3, 3] *= metres_per_unit
        return matrix

    def _units_of(self, representation: Value) -> dict[str, float]:
        """The sizes of its "LENGTH_UNIT" and its "PLANE_ANGLE_UNIT", as far as it names them."""
        context = self._file[schema.StepRepresentation(self._file[representation]).context_of_items]
        if "GLOBAL_UNIT_ASSIGNED_CONTEXT" not in context.parts:
            return {}
        *_, units = context.parts["GLOBAL_UNIT_ASSIGNED_CONTEXT"]
        sizes: dict[str, float] = {}
        for unit in units:
            for kind in ("LENGTH_UNIT", "PLANE_ANGLE_UNIT"):
                if kind in self._file[unit].parts:
                    sizes[kind] = self._unit_size(unit)
        return sizes

    def _unit_size(self, unit: Value) -> float:
        """In metres or radians."""
        parts = self._file[unit].parts
        if "SI_UNIT" in parts:
            *_, prefix, _name = parts["SI_UNIT"]
            return _SI_PREFIXES[prefix]
        *_, conversion_factor = parts["CONVERSION_BASED_UNIT"]
        measure = schema.StepMeasureWithUnit(self._file[conversion_factor])
        factor = float(np.ravel(measure.value_component)[0])  # LENGTH_MEASURE(x) is parsed as a list
        return factor * self._unit_size(measure.unit_component)
