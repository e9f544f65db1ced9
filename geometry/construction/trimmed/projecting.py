"""Bring the edges of faces from space into their surfaces' parameter planes, all at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, divide, dot, norm, ragged, reject, running_total, unit
from ...kernel.cubics import THIRDS, Cubics, refine_cubics
from ...kernel.spans import SpanBank, combined_net, portion
from ...shapes.bank import SurfaceBank, poles_of
from ...shapes.surface import Surface

_ROUNDS = 7
_FAR = 5  # tolerances, beyond which a foot may be on the wrong sheet
_POLE = 2e-5  # of a surface's size


class Projected(NamedTuple):
    """`poles` has for its start and its end the axis that ends there, or -1. `miss` is its distance."""

    spans: Array
    poles: Array
    miss: float


def poles_on(surface: Surface) -> list[tuple[int, float, Array]]:
    return poles_of(surface, _POLE * surface.size)


def cut_at_poles(surface: Surface, curves: Sequence[Array]) -> list[list[Array]]:
    """Each curve, in parts if it passes through a pole."""
    parts = [[spans] for spans in curves]
    net = combined_net(curves)
    for *_, pole in poles_on(surface):
        if np.max([net.min(axis=0) - pole, pole - net.max(axis=0)]) > _POLE * surface.size:
            continue
        owners = [number for number, own in enumerate(parts) for _ in own]
        flat, parts = [spans for own in parts for spans in own], [[] for _ in parts]
        bank, every = SpanBank(flat), np.arange(len(flat))
        trials = bank.counts[:, None] * np.linspace(0, 1, 33)
        distances = norm(bank.at(every.repeat(33), trials.ravel()) - pole).reshape(trials.shape)
        t = trials[every, distances[:, 1:-1].argmin(axis=1) + 1]
        for _ in range(5):
            points, ways = bank.jets(every, t)
            t = (t + divide(dot(pole - points, ways), dot(ways, ways))).clip(0, bank.counts)
        reach = _POLE * surface.size
        inner = (t > 0.01) & (t < bank.counts - 0.01) & (norm(bank.at(every, t) - pole) < reach)
        inner &= distances[every, np.where(t < bank.counts / 2, 0, -1)] > 10 * reach
        for owner, spans, at, cut in zip(owners, flat, t, inner, strict=True):
            parts[owner] += [portion(spans, 0, at), portion(spans, at, len(spans))] if cut else [spans]
    return parts


def projected_edges(
    bank: SurfaceBank, owners: Array, edges: Sequence[Array], tolerance: float
) -> list[Projected]:
    """Each is unbroken across a seam, but may be whole periods from its neighbours."""
    curves = SpanBank(edges)
    pieces = np.where((curves.counts == 1) & (curves.degrees > 2), 2, 1)
    edge, step = ragged(curves.counts * pieces)
    t = (step[:, None] + THIRDS) / pieces[edge, None]
    edge_of, firsts = edge.repeat(4), 4 * running_total(curves.counts * pieces)
    targets, distinct = curves.at(edge_of, t.ravel()), np.ones(t.size, bool)
    distinct[::4] = step == 0
    places, distances = bank.feet(owners[edge_of[distinct]], targets[distinct], _FAR * tolerance)
    places, distances = places[np.cumsum(distinct) - 1], distances[np.cumsum(distinct) - 1]
    poles = _put_on_poles(bank, owners, places, targets, firsts)
    periods = bank.periods[owners[edge_of]]
    turns = np.cumsum(np.round(divide(np.diff(places, axis=0, prepend=places[:1]), periods)), axis=0)
    places -= periods * (turns - turns[firsts[edge_of]])
    misses = np.maximum.reduceat(distances, firsts[:-1])

    def correct(numbers: Array, at: Array, guesses: Array) -> tuple[Array, Array]:
        (wanted, ways), surfaces = curves.jets(numbers, at), owners[numbers]
        loose = bank.periods[surfaces] > 0
        found, far = bank.slide(
            surfaces, wanted, np.where(loose, guesses, guesses.clip(bank.low[surfaces], bank.high[surfaces]))
        )
        ours, theirs = (
            bank.at(surfaces, np.where(loose, bank.confined(surfaces, own), own)) for own in (guesses, found)
        )
        np.maximum.at(misses, numbers, far)
        # To be early or late on the curve is no error, as long as it is by little.
        errors = np.maximum(norm(reject(ours - theirs, unit(ways))), norm(ours - theirs) / 100)
        return found, errors / np.maximum(tolerance, misses[numbers] / 2)

    fitted = refine_cubics(Cubics(edge, t[:, ::3], places.reshape(-1, 4, 2)), correct, _ROUNDS)[0].as_spans()
    return list(map(Projected, fitted, poles, misses.tolist()))


def _put_on_poles(bank: SurfaceBank, owners: Array, places: Array, targets: Array, firsts: Array) -> Array:
    """An end at a pole takes the other parameter from the sample beside it. Gives `poles`."""
    ends = np.column_stack([firsts[:-1], firsts[1:] - 1])
    beside, axes = ends + (1, -1), np.full(ends.shape, -1)
    starts = owners.searchsorted(np.arange(len(bank.surfaces) + 1))
    for number, surface in enumerate(bank.surfaces):
        ours = slice(starts[number], starts[number + 1])
        for axis, t, pole in poles_on(surface):
            near, far = (norm(targets[samples[ours]] - pole) for samples in (ends, beside))
            this_side = np.abs(places[beside[ours], axis] - t) < 0.75 * np.ptp(surface.domain[axis])
            there = (near <= np.minimum(10 * _POLE * surface.size, far / 10)) & this_side
            places[ends[ours][there]] = places[beside[ours][there]]
            places[ends[ours][there], axis], axes[ours][there] = t, axis
    return axes
