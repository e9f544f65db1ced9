"""Where the grid lines of each face go, and the flat picture of it in which its band is triangulated."""

from collections.abc import Sequence

import numpy as np

from ...analysis.outline import Outline
from ...arrays import (
    Array,
    cross,
    cut_intervals,
    divide,
    dot,
    groups,
    norm,
    ragged,
    running_total,
    segment_distance,
    unit,
)
from ...shapes.bank import SurfaceBank
from ..density import Density

AIM = 0.92  # the load that an estimate aims at, so that few cells fail when they are measured
_MOST_STEPS = 128
_BALANCING_ROUNDS = 4
# Beside a curved trim, cells are made at most this much longer than wide, by at most so many more lines.
_LONGEST, _MOST_SHORTENING = 3.0, 8.0


class Lines:
    """For each face, ascending parameters along one axis, each with its count of cells so far."""

    def __init__(self, parameters: Sequence[Array], counts: Sequence[Array] | None = None) -> None:
        self.sizes = np.array([len(t) for t in parameters])
        self.firsts, (faces, places) = running_total(self.sizes), ragged(self.sizes)
        self.t = np.concatenate(parameters)
        self._counts = places * 1.0 if counts is None else np.concatenate(counts)
        self._by_t, self._by_count = faces + 1j * self.t, faces + 1j * self._counts
        self.totals = self._counts[self.firsts[1:] - 1]

    def _convert(self, faces: Array, values: Array, keys: Array, results: Array) -> Array:
        step = (keys.searchsorted(faces + 1j * values) - 1).clip(
            self.firsts[faces], self.firsts[faces + 1] - 2
        )
        low, high = keys.imag[step], keys.imag[step + 1]
        return results[step] + divide(values - low, high - low) * (results[step + 1] - results[step])

    def count_at(self, faces: Array, t: Array) -> Array:
        return self._convert(faces, t, self._by_t, self._counts)

    def parameter_at(self, faces: Array, counts: Array) -> Array:
        return self._convert(faces, counts, self._by_count, self.t)

    def whole(self) -> list[Array]:
        """The lines of a whole number of cells."""
        cells = np.ceil(self.totals - 1e-6).astype(int).clip(1)
        faces, step = ragged(cells + 1)
        return np.split(
            self.parameter_at(faces, step * (self.totals / cells)[faces]), np.cumsum(cells + 1)[:-1]
        )


class Charts:
    """A `flat` face is pictured in its own plane, and any other by counting cells of its grid."""

    def __init__(self, outline: Outline, density: Density, pointed: Array) -> None:
        """`pointed` faces have a seam or a pole, which their plane could not show."""
        self._outline, self._density, steps = outline, density, outline.steps
        faces = outline.owners[steps.stretches]
        firsts = faces.searchsorted(np.arange(len(outline.faces)))
        self.boxes = np.stack(
            [
                np.minimum.reduceat(steps.places.min(axis=1), firsts),
                np.maximum.reduceat(steps.places.max(axis=1), firsts),
            ],
            axis=1,
        )
        self.boxes[:, 1] += (
            1e-12 * (outline.bank.high - outline.bank.low) * (np.diff(self.boxes, axis=1)[:, 0] == 0)
        )
        moves = np.abs(steps.places[:, 2] - steps.places[:, 0]) / np.diff(self.boxes, axis=1)[faces, 0]
        slanting = moves.min(axis=1) > 1e-3 * moves.max(axis=1)
        self._curved = np.bincount(faces, steps.lengths * slanting) > 0.2 * np.bincount(faces, steps.lengths)
        self._planes, self.flat = self._found_planes(faces, firsts)
        self.flat &= ~pointed & (density.max_edge is None) & (outline.affine | (density.resolution is None))
        self.lines = self._even_lines(density.resolution) if density.resolution else self._estimated_lines()

    def _found_planes(self, faces: Array, firsts: Array) -> tuple[Array, Array]:
        """Rows of a point and two axes, and which faces lie in their planes."""
        points = self._outline.steps.points
        origins = points[firsts, 0]
        offsets = points - origins[faces, None]
        normals = unit(np.add.reduceat(cross(offsets[:, :2], offsets[:, 1:]).sum(axis=1), firsts))
        nets = [face.points.reshape(-1, 3) for face in self._outline.faces]
        owners = np.repeat(np.arange(len(nets)), list(map(len, nets)))
        heights = np.abs(dot(np.concatenate(nets) - origins[owners], normals[owners]))
        flat = np.maximum.reduceat(heights, owners.searchsorted(np.arange(len(nets)))) <= self._density.weld
        across = unit(cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
        return np.stack([origins, across, cross(normals, across)], axis=1), flat & normals.any(axis=1)

    def counts(self, faces: Array, places: Array) -> Array:
        return np.column_stack(
            [lines.count_at(faces, t) for lines, t in zip(self.lines, places.T, strict=True)]
        )

    def places(self, faces: Array, counts: Array) -> Array:
        return np.column_stack(
            [lines.parameter_at(faces, t) for lines, t in zip(self.lines, counts.T, strict=True)]
        )

    def pictured(self, faces: Array, places: Array, points: Array) -> Array:
        in_plane = np.einsum("nac,nc->na", self._planes[faces, 1:], points - self._planes[faces, 0])
        return np.where(self.flat[faces, None], in_plane, self.counts(faces, places))

    def _breaks(self, face: int, axis: int) -> Array:
        (low, high), breaks = self.boxes[face, :, axis], self._outline.faces[face].breaks[axis]
        margin = 1e-3 * (high - low)
        return np.concatenate([[low], breaks[(breaks > low + margin) & (breaks < high - margin)], [high]])

    def _even_lines(self, resolution: int) -> list[Lines]:
        found: tuple[list[Array], list[Array]] = ([], [])
        for face, degrees in enumerate(self._outline.bank.degrees):
            for axis, lines in enumerate(found):
                breaks = self.boxes[face, :, axis] if self.flat[face] else self._breaks(face, axis)
                ruled = degrees[axis] == 1 and degrees[1 - axis] > 1 and not self._curved[face]
                lines.append(
                    cut_intervals(
                        breaks, 1 if self.flat[face] or ruled else max(resolution, degrees[axis] // 2 + 1)
                    )
                )
        self._density.check_count(sum((len(us) - 1.0) * (len(vs) - 1) for us, vs in zip(*found, strict=True)))
        return [Lines(lines) for lines in found]

    def _estimated_lines(self) -> list[Lines]:
        bank, found = self._outline.bank, [list(self.boxes[..., axis]) for axis in (0, 1)]
        counts = [[np.array([0.0, 1])] * len(self.flat) for _ in (0, 1)]
        bent = np.flatnonzero(~self.flat)
        sizes = np.zeros((len(bent), 2), int)
        for row, face in enumerate(bent.tolist()):
            for axis in (0, 1):
                breaks, degree = self._breaks(face, axis), bank.degrees[face, axis]
                wanted = max((len(breaks) - 1) * max(degree - 1, 2), 4 if degree > 1 else 2)
                steps = sizes[row, axis] = min(1 << int(wanted - 1).bit_length(), _MOST_STEPS)
                found[axis][face] = np.interp(
                    np.linspace(0, len(breaks) - 1, steps + 1), np.arange(len(breaks)), breaks
                )
        for _, rows in groups(sizes @ (1000, 1)):
            for faces in np.array_split(bent[rows], 1 + len(rows) * int(sizes[rows[0]].prod()) // 50_000):
                if len(faces):
                    us, vs = (np.array([lines[face] for face in faces]) for lines in found)
                    for axis, needs in enumerate(
                        _cells_needed(bank, faces, us, vs, self._density, self._curved[faces])
                    ):
                        for face, sums in zip(faces.tolist(), running_total(needs.T).T, strict=True):
                            counts[axis][face] = sums
        lines = [Lines(*pair) for pair in zip(found, counts, strict=True)]
        self._density.check_count(float(lines[0].totals @ lines[1].totals))
        return lines


def chord_needs(sags: Array, lengths: Array, density: Density) -> Array:
    """The segments that each step needs whatever the tolerance: for its turn, and for its length."""
    turns = divide(8 * sags, lengths * (lengths > density.weld))
    widest = np.pi / 2 / (density.resolution or 1)
    needs = np.maximum(turns / (1.02 * widest), lengths / (AIM * (density.max_edge or np.inf)))
    return np.maximum(needs, np.sqrt(density.angle_load(turns, lengths)) / AIM)


def _cells_needed(
    bank: SurfaceBank, faces: Array, us: Array, vs: Array, density: Density, curved: Array
) -> list[Array]:
    """Into how many cells each step along u should go, and each along v."""
    us, vs = (np.insert(t, np.arange(1, t.shape[1]), (t[:, 1:] + t[:, :-1]) / 2, axis=1) for t in (us, vs))
    points = bank.at(faces, np.stack(np.broadcast_arrays(us[:, :, None], vs[:, None]), axis=-1))
    a, b, c, d = (
        points[:, :-2:2, :-2:2],
        points[:, 2::2, :-2:2],
        points[:, 2::2, 2::2],
        points[:, :-2:2, 2::2],
    )
    twists = density.distance_load(np.abs(dot(a - b + c - d, unit(cross(c - a, d - b)))) / 4) / AIM
    loads, floors, lengths = [], [], []
    for grid in (points, points.swapaxes(1, 2)):
        sags = segment_distance(grid[:, 1::2], grid[:, :-2:2], grid[:, 2::2])
        chords = norm(grid[:, 2::2] - grid[:, :-2:2])
        loads.append(density.distance_load(np.maximum(sags[..., :-2:2], sags[..., 2::2])) / AIM)
        lengths.append(chords.mean(axis=2))
        floor = chord_needs(sags, chords, density).max(axis=2) * (2**0.5 if density.max_edge else 1)
        even = divide(lengths[-1], lengths[-1].sum(axis=1, keepdims=True), 1 / sags.shape[1]) + 1e-9
        floors.append(floor + even * (1 - floor.sum(axis=1, keepdims=True)).clip(1e-3))
    along, across = _balanced(loads[0], loads[1].swapaxes(1, 2), twists, floors)
    sizes = [
        length.sum(axis=1) / needs.sum(axis=1) for length, needs in zip(lengths, (along, across), strict=True)
    ]
    return [
        needs * np.where(curved, divide(size, _LONGEST * other, 1).clip(1, _MOST_SHORTENING), 1)[:, None]
        for needs, size, other in zip((along, across), sizes, sizes[::-1], strict=True)
    ]


def _balanced(along: Array, across: Array, twists: Array, floors: list[Array]) -> list[Array]:
    """A step cut into a × b cells has the load along / a² + across / b² + twist / ab."""
    needs = [
        np.maximum(floor, np.sqrt(load.max(axis=2 - axis)))
        for axis, (floor, load) in enumerate(zip(floors, (along, across), strict=True))
    ]
    for done in range(_BALANCING_ROUNDS + 2):
        a, b = needs[0][:, :, None], needs[1][:, None]
        parts = along / a**2 + twists / (2 * a * b), across / b**2 + twists / (2 * a * b)
        total = parts[0] + parts[1]
        for axis, part in enumerate(parts):
            shares = 2 * divide(part, total)
            factors = np.sqrt(
                (total * (shares if done < _BALANCING_ROUNDS - 2 else shares.clip(max=1))).max(axis=2 - axis)
            )
            needs[axis] = np.maximum(
                needs[axis] * factors.clip(0.7 if done < _BALANCING_ROUNDS else 1), floors[axis]
            )
    return needs
