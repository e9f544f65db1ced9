"""Move the edges of offset faces to where those meet, so that sharp edges stay sharp and closed."""

import numpy as np

from ...analysis.sewing import Sewing
from ...arrays import Array, cross, divide, dot, extent, norm, ragged, unit
from ...errors import GeometryError
from ...kernel.cubics import THIRDS, Cubics, refine_cubics
from ...kernel.searching import find_minima
from ...kernel.spans import SpanBank, first_point, last_point, line_span, portion
from ...shapes.bank import SurfaceBank
from ...shapes.faces import straightened
from ...shapes.lifting import FIT
from ...shapes.surface import Surface
from ...shapes.trims import paces_of
from .capping import link_spans

_DAMPING = 1e-5  # faces that are all but tangent do not slide along each other
_SHARES = np.linspace(0.1, 0.9, 5)


def too_thick() -> GeometryError:
    return GeometryError(
        "At this distance the surface folds over itself in a tight bend or a narrow part; try less"
    )


class Mitres:
    """`spans` has each link's new curve, which may leave its domain. Edges stay within the `gap`."""

    def __init__(self, sewing: Sewing, offsets: list[Surface], tolerance: float) -> None:
        self._sewing, self._bank, self._tolerance = sewing, SurfaceBank(offsets), tolerance
        self._size = extent(np.concatenate([offset.points.reshape(-1, 3) for offset in offsets]))
        self.spans = [link_spans(sewing, link) for link in range(len(sewing.edges))]
        old = np.array([first_point(spans) for spans in self.spans])
        starts, self.gap = self._with_tips_moved(old), 0.0
        sharp = self._sharp_links()
        at_sharp = np.isin(sewing.corners, sewing.corners[np.append(sharp, sewing.following[sharp])])
        starts[at_sharp], misses = self._met(
            sewing.corners[at_sharp], sewing.owners[at_sharp], starts[at_sharp]
        )
        if misses.max(initial=0) > 10 * tolerance:
            raise GeometryError(
                "The offset faces do not meet in one point at a corner where four or more of them join"
            )
        self.gap = max(self.gap, 2 * misses.max(initial=0))
        for link in np.flatnonzero(
            (starts != old).any(axis=1) | (starts != old).any(axis=1)[sewing.following]
        ).tolist():
            self.spans[link] = self._between(link, starts[link], starts[sewing.following[link]])
        if len(sharp):
            self._follow_meetings(sharp)

    def _with_tips_moved(self, starts: Array) -> Array:
        """The tip of a cone opens into a ring. The offset's own tip lies further in or out."""
        sewing, starts = self._sewing, starts.copy()
        for link in np.flatnonzero(sewing.collapsed):
            face, ends = sewing.owners[link], starts[[link, sewing.following[link]]]
            ring, axis = (
                np.linspace(ends[0], ends[1], 9),
                int(np.abs(np.diff(ends, axis=0) / (self._bank.high - self._bank.low)[face]).argmin()),
            )

            def widths(shifts: Array, face: int = face, ring: Array = ring, axis: int = axis) -> Array:
                points = self._bank.at(
                    np.full(shifts.size, face), ring + shifts.reshape(-1, 1, 1) * np.eye(2)[axis]
                )
                return norm(np.ptp(points, axis=1)).reshape(shifts.shape)

            if widths(np.zeros(1))[0] > FIT * self._size:
                reach = (self._bank.high - self._bank.low)[face, axis, None]
                for share in (0.01, 0.1, 0.9):
                    shift = find_minima(widths, -share * reach, share * reach)
                    if widths(shift)[0] <= 2 * self._tolerance:
                        break
                else:
                    raise GeometryError(
                        "The surface comes to a point that is not round, and has no offset there"
                    )
                starts[[link, sewing.following[link]], axis] += shift
        return starts

    def _sharp_links(self) -> Array:
        """Those whose two sides have come apart. This also notes the gaps along the others."""
        sewing, outline = self._sewing, self._sewing.outline
        sewn = np.flatnonzero(sewing.mates >= 0)
        links, t = sewn.repeat(len(_SHARES)), (sewing.ranges[sewn] @ [1 - _SHARES, _SHARES]).ravel()
        mates, points = sewing.mates[links], outline.points(sewing.edges[links], t)
        theirs = find_minima(
            lambda at: norm(
                outline.points(sewing.edges[mates].repeat(at.shape[1]), at.ravel()).reshape(*at.shape, 3)
                - points[:, None]
            ),
            sewing.ranges[mates, 0],
            sewing.ranges[mates, 1],
            8,
        )
        ours, others = (
            self._bank.at(sewing.owners[side], outline.curves.at(sewing.edges[side], at))
            for side, at in ((links, t), (mates, theirs))
        )
        apart = np.zeros(len(sewing.mates))
        np.maximum.at(apart, np.append(links, mates), np.tile(norm(ours - others), 2))
        sharp = apart > 2 * self._tolerance + 3 * outline.gaps.max()
        self.gap = 2 * apart[~sharp].max(initial=0)
        return np.flatnonzero(sharp)

    def _met(
        self, labels: Array, faces: Array, places: Array, start: Array | None = None
    ) -> tuple[Array, Array]:
        """For groups of places on several faces: where nearby the faces meet, and by how much they miss."""
        if not len(labels):
            return places, np.empty(0)
        labels = np.unique(labels, return_inverse=True)[1]

        def summed(values: Array) -> Array:
            sums = np.zeros((labels.max() + 1, *values.shape[1:]))
            np.add.at(sums, labels, values)
            return sums

        meeting = (
            summed(self._bank.at(faces, places)) / np.bincount(labels)[:, None] if start is None else start
        )
        for _ in range(12):
            places, misses = self._bank.slide(faces, meeting[labels], places, free=True)
            if misses.max() < FIT * self._size / 100:
                break
            points, along, across = self._bank.jets(faces, places)
            normals = unit(cross(along, across))
            pulls = summed(normals * dot(points - meeting[labels], normals)[:, None])
            meeting = (
                meeting
                + np.linalg.solve(
                    summed(normals[:, :, None] * normals[:, None]) + _DAMPING * np.eye(3), pulls[..., None]
                )[..., 0]
            )
        return places, misses

    def _between(self, link: int, start: Array, end: Array) -> Array:
        """Its curve made longer or shorter, to these ends."""
        spans, paces = self.spans[link], paces_of(self._bank.surfaces[self._sewing.owners[link]])
        if spans.shape[:2] == (1, 2):
            if dot((end - start) * paces, (last_point(spans) - first_point(spans)) * paces) <= 0:
                raise too_thick()
            return line_span(start, end)
        curve, t = SpanBank([spans * [*paces, 1]]), np.array([0.0, len(spans)])
        for _ in range(8):
            points, ways = curve.jets(np.zeros(2, int), t)
            t = (t + divide(dot(np.array([start, end]) * paces - points, ways), dot(ways, ways))).clip(
                -0.5, len(spans) + 0.5
            )
        if t[1] <= t[0]:
            raise too_thick()
        spans = portion(spans, *t)
        # Spread what is left over the whole curve, or the next link's start would put a kink in it.
        shares = ((np.arange(len(spans))[:, None] + np.linspace(0, 1, spans.shape[1])) / len(spans))[
            ..., None
        ]
        spans[..., :2] += spans[..., 2:] * (
            (1 - shares) * (start - first_point(spans)) + shares * (end - last_point(spans))
        )
        return spans

    def _follow_meetings(self, links: Array) -> None:
        sewing, curves = self._sewing, SpanBank([self.spans[link] for link in links])
        ours, theirs = sewing.owners[links], sewing.owners[sewing.mates[links]]
        others = SpanBank([self.spans[link] for link in sewing.mates[links]])

        def correct(numbers: Array, _t: Array, guesses: Array) -> tuple[Array, Array]:
            points = self._bank.at(ours[numbers], guesses)
            trials = others.at(
                numbers.repeat(33), (others.counts[numbers, None] * np.linspace(0, 1, 33)).ravel()
            ).reshape(-1, 33, 2)
            seeds = trials[
                np.arange(len(points)),
                norm(self._bank.at(theirs[numbers], trials) - points[:, None]).argmin(axis=1),
            ]
            pairs = (
                np.tile(np.arange(len(points)), 2),
                np.append(ours[numbers], theirs[numbers]),
                np.concatenate([guesses, seeds]),
            )
            places = self._met(*pairs, points)[0][: len(points)]
            return places, norm(self._bank.at(ours[numbers], places) - points) / max(
                FIT * self._size, self._tolerance / 100
            )

        number, span = ragged(curves.counts)
        t = span[:, None] + THIRDS
        places = curves.at(number.repeat(4), t.ravel())
        inner = ((t > 0) & (t < curves.counts[number, None])).ravel()
        places[inner] = correct(number.repeat(4)[inner], t.ravel()[inner], places[inner])[0]
        fitted, failing = refine_cubics(Cubics(number, t[:, ::3], places.reshape(-1, 4, 2)), correct, 8)
        if len(failing):
            raise too_thick()
        for link, spans in zip(links, fitted.as_spans(), strict=True):
            self.spans[link] = straightened(
                spans, paces_of(self._bank.surfaces[sewing.owners[link]]), FIT * self._size
            )
        self.gap = max(self.gap, self._tolerance / 20)
