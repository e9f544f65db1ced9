"""Many curves in space, each cut into steps that are short enough to be treated as nearly straight."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    divide,
    dot,
    greatest_per_group,
    least_per_group,
    matching_pairs,
    norm,
    ragged,
    running_total,
    search_in_groups,
    segment_distance,
)
from ..boxes import BoxTree, boxes_round
from ..kernel.projection import project_onto_curves
from ..kernel.spans import SpanBank
from ..limits import ROUNDING

STEPS_PER_SPAN = 4
#: A curve with more spans than this has been fitted, and each of its spans is short enough to be one step.
MANY_SPANS = 8
# A step that is shaped like an S has no sag at its middle. This fraction of its length allows for that.
_SAG_ALLOWANCE = 0.02
_DIFFERENCE_STEP = 1e-6


class Steps(NamedTuple):
    """They are sorted by curve, and along it."""

    #: (n,) the index of each step's curve
    curves: Array
    #: (n, 3) the parameters at its start, middle and end
    t: Array
    #: (n, 3, 3) the points there
    points: Array

    @property
    def lengths(self) -> Array:
        return norm(np.diff(self.points, axis=1)).sum(axis=1)

    @property
    def sags(self) -> Array:
        """(n,) the distance from each step's middle to its chord."""
        return segment_distance(self.points[:, 1], self.points[:, 0], self.points[:, 2])

    @property
    def margins(self) -> Array:
        """(n,) a generous bound on the distance from each step to its chord."""
        return 2 * self.sags + _SAG_ALLOWANCE * self.lengths

    def only(self, chosen: Array) -> "Steps":
        return Steps(self.curves[chosen], self.t[chosen], self.points[chosen])


class CurveProjections(NamedTuple):
    """Pairs of a target and a curve that is near it. Each array is (pairs,)."""

    targets: Array
    curves: Array
    t: Array
    distances: Array


class Ruler:
    """Converts between a curve's parameter and the running total, along that curve, of some measure."""

    def __init__(self, steps: Steps, step_measures: Array) -> None:
        self._steps = steps
        self._step_measures = step_measures
        #: (steps + 1,) the running total over all the curves
        self._running = running_total(step_measures)
        #: (curves + 1,) the index of each curve's first step
        self._first_steps = steps.curves.searchsorted(np.arange(steps.curves[-1] + 2))
        #: (curves,) the measure of each whole curve
        self.totals = np.add.reduceat(step_measures, self._first_steps[:-1])

    def fractions(self, curves: Array, t: Array) -> Array:
        """The fraction of each curve's measure that lies before the parameter."""
        step = search_in_groups(self._steps.curves, self._steps.t[:, 0], curves, t)
        low, _, high = self._steps.t[step].T
        before_step = self._running[step] - self._running[self._first_steps[curves]]
        measures = before_step + divide(t - low, high - low) * self._step_measures[step]
        return divide(measures, self.totals[curves])

    def parameters(self, curves: Array, fractions: Array) -> Array:
        """The inverse of `fractions`."""
        first, past_last = self._first_steps[curves], self._first_steps[curves + 1]
        wanted = self._running[first] + fractions * self.totals[curves]
        step = (self._running.searchsorted(wanted, "right") - 1).clip(first, past_last - 1)
        low, _, high = self._steps.t[step].T
        return low + (high - low) * divide(wanted - self._running[step], self._step_measures[step]).clip(0, 1)


class SteppedCurves:
    """A curve is named by its index, and its parameter runs from 0 to its count of spans."""

    def __init__(self, jets: Callable[[Array, Array], Array], span_counts: Array, steps: Steps) -> None:
        #: From curves and parameters to (2, n, 3): the points and their derivatives
        self.jets = jets
        self.span_counts = span_counts
        self.steps = steps
        #: Lengths below this are rounding errors.
        self.noise = ROUNDING * float(np.abs(steps.points).max())

    @classmethod
    def from_spans(cls, curves: Sequence[Array]) -> "SteppedCurves":
        bank = SpanBank(curves)
        per_span = np.where((bank.degrees == 1) | (bank.counts > MANY_SPANS), 1, STEPS_PER_SPAN)
        per_span = np.maximum(per_span, bank.degrees // 2)
        step_curves, step = ragged(bank.counts * per_span)
        t = (step[:, None] + (0, 0.5, 1)) / per_span[step_curves, None]
        points = bank.at(step_curves.repeat(3), t.ravel()).reshape(-1, 3, 3)
        return cls(bank.jets, bank.counts, Steps(step_curves, t, points))

    def at(self, curves: Array, t: Array) -> Array:
        return self.jets(curves, t)[0]

    def at_fractions(self, curves: Array, fractions: Array) -> Array:
        """(curves, fractions, 3) the points at about these fractions of each curve's length."""
        repeated = curves.repeat(len(fractions))
        t = self.ruler.parameters(repeated, np.tile(fractions, len(curves)))
        return self.at(repeated, t).reshape(len(curves), len(fractions), 3)

    @cached_property
    def ruler(self) -> Ruler:
        """It measures length, roughly."""
        return Ruler(self.steps, self.steps.lengths)

    @cached_property
    def ends(self) -> Array:
        """(curves, 2, 3) the first and the last point of each."""
        first_steps = self.steps.curves.searchsorted(np.arange(len(self.span_counts) + 1))
        return np.stack(
            [self.steps.points[first_steps[:-1], 0], self.steps.points[first_steps[1:] - 1, 2]], 1
        )

    def matching_parameters(self, curves: Array, t: Array, others: Array, is_parallel: Array) -> Array:
        """On other curves that run beside these, or against them: the same fraction of the length."""
        fractions = self.ruler.fractions(curves, t)
        return self.ruler.parameters(others, np.where(is_parallel, fractions, 1 - fractions))

    def gaps_between(self, curves: Array, others: Array, is_parallel: Array, accuracy: Array) -> Array:
        """The greatest distance from the middles of each curve's steps to a curve that runs beside it."""
        pairs, steps = matching_pairs(curves, self.steps.curves)
        guesses = self.matching_parameters(
            curves[pairs], self.steps.t[steps, 1], others[pairs], is_parallel[pairs]
        )
        _, distances = self.project_locally(
            others[pairs], self.steps.points[steps, 1], guesses, accuracy[pairs]
        )
        return greatest_per_group(pairs, distances, len(curves))

    def project_locally(
        self, curves: Array, targets: Array, t: Array, accuracy: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """From these parameters, those of the locally nearest points to the targets, and the distances."""
        ranges = np.column_stack([np.zeros(len(t)), self.span_counts[curves]])
        return project_onto_curves(self.jets, curves, targets, t, ranges, accuracy + 10 * self.noise)

    def project_onto_steps(self, steps: Steps, targets: Array, is_far: bool = False) -> tuple[Array, Array]:
        """For pairs of a step and a target, the nearest parameter within that step, and the distance.

        If a target `is_far` from its curve, as compared with the radius of curvature, that needs saying.
        """
        starts, chords = steps.points[:, 0], steps.points[:, 2] - steps.points[:, 0]
        # Start inside the step, since a curve may have no tangent at its end.
        fractions = divide(dot(targets - starts, chords), dot(chords, chords)).clip(1e-3, 1 - 1e-3)
        t = steps.t[:, 0] + fractions * (steps.t[:, 2] - steps.t[:, 0])
        jets = self._second_order_jets if is_far else self.jets
        return project_onto_curves(jets, steps.curves, targets, t, steps.t[:, ::2], 10 * self.noise)

    def _second_order_jets(self, curves: Array, t: Array) -> Array:
        """The second derivative is a difference quotient, taken toward the middle of the span."""
        steps = np.where(t % 1 < 0.5, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        steps[t >= self.span_counts[curves]] = -_DIFFERENCE_STEP
        points, velocities = self.jets(curves, t)
        return np.array([points, velocities, (self.jets(curves, t + steps)[1] - velocities) / steps[:, None]])

    def near(
        self,
        targets: Array,
        target_reach: Array,
        curve_reach: Array,
        chosen: Array | None = None,
        is_wanted: Callable[[Array, Array], Array] | None = None,
    ) -> CurveProjections:
        """Pairs of a target and a curve within the reach of either.

        `chosen` flags the curves to try. `is_wanted` may rule out pairs, from their indices, before the work
        of projecting them.
        """
        steps = self.steps if chosen is None else self.steps.only(chosen[self.steps.curves])
        margins = steps.margins + curve_reach[steps.curves]
        target_boxes = BoxTree(boxes_round(targets[:, None], target_reach))
        target, step = target_boxes.overlaps(BoxTree(boxes_round(steps.points, margins)))
        chord_distances = segment_distance(targets[target], steps.points[step, 0], steps.points[step, 2])
        is_close = chord_distances <= margins[step] + target_reach[target]
        if is_wanted:
            is_close &= is_wanted(target, steps.curves[step])
        target = target[is_close]
        steps = steps.only(step[is_close])

        t, distances = self.project_onto_steps(steps, targets[target])
        best = least_per_group(target * len(self.span_counts) + steps.curves, distances)
        best = best[
            distances[best] <= np.maximum(curve_reach[steps.curves[best]], target_reach[target[best]])
        ]
        return CurveProjections(target[best], steps.curves[best], t[best], distances[best])
