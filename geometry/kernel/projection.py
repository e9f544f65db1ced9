"""Point projection: from a starting guess, the locally nearest point of a curve or a surface.

This is Newton's method on the squared distance, for many targets at once. A step is shortened while it fails
to get closer. Without second derivatives it is the Gauss-Newton method, which is as quick for targets that
lie close to the shape. The method is local, so the caller must supply a guess on the right part of the shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, dot, norm

#: Given the indices of some targets and (n, 1 or 2) parameters for them, (orders, n, dimensions): the points,
#: their first derivatives and, optionally, the second ones. A surface's are in the order u, v, uu, uv, vv.
JetFunction = Callable[[Array, Array], Array]

MAX_STEPS = 60
# A descent ends after this many steps that get no closer, as where all of a sphere is equally near.
_MAX_IDLE_STEPS = 3
# Distances that differ by less than this fraction are equal to within rounding.
_EPSILON = 1e-15
# Newton's method needs a Hessian whose determinant is above this fraction of the first fundamental form's.
# Elsewhere that form takes over, which gives the Gauss-Newton step and always leads downhill.
_MIN_CONVEXITY = 1e-3


class ParameterBounds(NamedTuple):
    """Where the parameters of each target may go. Each array is (targets, 1 or 2), and may be infinite."""

    low: Array
    high: Array
    #: The most that a parameter may change in one step
    max_step: Array

    def only(self, chosen: Array) -> "ParameterBounds":
        return ParameterBounds(*(table.take(chosen, axis=0) for table in self))


class _NewtonStep(NamedTuple):
    #: (n,) from each target to the present point
    distances: Array
    #: (n, 1 or 2) the change in the parameters
    moves: Array
    #: (n,) how far that change moves the point
    lengths: Array


def project_points(
    jets: JetFunction,
    targets: Array,
    parameters: Array,
    accuracy: Array | float,
    bounds: ParameterBounds | None = None,
    confine: Callable[[Array], Array] | None = None,
    steps: int = MAX_STEPS,
    slack: float = 0.0,
) -> tuple[Array, Array]:
    """The parameters of the locally nearest point to each target, and its distance.

    The domain is given by `bounds`, or by a function that will `confine` parameters to it. A step is not
    taken if it is shorter than `accuracy`, or than `slack` times the distance: that would change the
    distance by only the square of that fraction.
    """
    parameters = parameters.copy()
    count = len(parameters)
    if not count:
        return parameters, np.empty(0)
    distances, moves, lengths = _newton_step(jets(np.arange(count), parameters), targets, parameters, bounds)
    accuracies = np.zeros(count) + accuracy
    damping = np.ones(count)  # the fraction of its move that each point tries next
    idle_steps = np.zeros(count, int)
    active = np.flatnonzero(lengths > np.maximum(accuracies, slack * distances))
    for _ in range(steps):
        if not len(active):
            break
        present = parameters.take(active, axis=0)
        trials = present + damping[active, None] * moves.take(active, axis=0)
        if confine:
            trials = confine(trials)
        active_bounds = bounds.only(active) if bounds else None
        trial = _newton_step(jets(active, trials), targets.take(active, axis=0), trials, active_bounds)
        closer = trial.distances <= distances[active] * (1 + _EPSILON)

        change = np.abs(distances[active] - trial.distances)
        idle_steps[active] = np.where(change <= _EPSILON * trial.distances, idle_steps[active] + 1, 0)
        may_improve = ~closer | (change >= slack**2 * trial.distances)
        continuing = may_improve & (trials != present).any(axis=1) & (idle_steps[active] < _MAX_IDLE_STEPS)

        improved = active[closer]
        parameters[improved] = trials[closer]
        distances[improved] = trial.distances[closer]
        moves[improved] = trial.moves[closer]
        lengths[improved] = trial.lengths[closer]
        damping[active] = np.where(closer, np.minimum(2 * damping[active], 1), damping[active] / 4)

        shortest = np.maximum(accuracies[active], slack * distances[active])
        active = active[continuing & (lengths[active] * damping[active] > shortest)]
    return parameters, distances


def _newton_step(
    jet: Array, targets: Array, parameters: Array, bounds: ParameterBounds | None
) -> _NewtonStep:
    offsets = jet[0] - targets
    if parameters.shape[1] == 1:
        moves = _curve_moves(jet, offsets)
    else:
        moves = _surface_moves(jet, offsets, parameters, bounds)
    if bounds:
        moves = np.minimum(np.maximum(moves, -bounds.max_step), bounds.max_step)
        moves = np.minimum(np.maximum(moves, bounds.low - parameters), bounds.high - parameters)
    displacements = moves[:, :1] * jet[1]
    if parameters.shape[1] == 2:
        displacements += moves[:, 1:] * jet[2]
    return _NewtonStep(norm(offsets), moves, norm(displacements))


def _curve_moves(jet: Array, offsets: Array) -> Array:
    velocity = jet[1]
    hessian = speed_squared = dot(velocity, velocity)
    if len(jet) > 2:
        full_hessian = speed_squared + dot(jet[2], offsets)
        hessian = np.where(full_hessian > _MIN_CONVEXITY * speed_squared, full_hessian, speed_squared)
    return -divide(dot(velocity, offsets), hessian)[:, None]


def _surface_moves(jet: Array, offsets: Array, uv: Array, bounds: ParameterBounds | None) -> Array:
    du, dv = jet[1], jet[2]
    # Symmetric 2×2 matrices are stored as their three entries uu, uv and vv.
    hessian = first_form = np.array([dot(du, du), dot(du, dv), dot(dv, dv)])
    if len(jet) > 3:
        full_hessian = first_form + dot(jet[3:], offsets)
        is_convex = (full_hessian[0] > 0) & (
            _determinant(full_hessian) > _MIN_CONVEXITY * _determinant(first_form)
        )
        hessian = np.where(is_convex, full_hessian, first_form)
    h_uu, h_uv, h_vv = hessian
    # At a pole one derivative vanishes, or the two are parallel, which would make the matrix singular.
    h_uu, h_vv = h_uu * (1 + 1e-12) + 1e-18 * h_vv, h_vv * (1 + 1e-12) + 1e-18 * h_uu

    # Solve H step = -gradient by Cramer's rule.
    gradient_u, gradient_v = dot(du, offsets), dot(dv, offsets)
    numerators = np.array([h_uv * gradient_v - h_vv * gradient_u, h_uv * gradient_u - h_uu * gradient_v])
    moves = divide(numerators, h_uu * h_vv - h_uv * h_uv).T
    if bounds:
        # Where one parameter would leave the domain, the other does what it can alone.
        leaves = ((uv <= bounds.low) & (moves < 0)) | ((uv >= bounds.high) & (moves > 0))
        held = np.flatnonzero(leaves[:, 0] | leaves[:, 1])
        if len(held):
            gradients = np.column_stack([gradient_u[held], gradient_v[held]])
            moves[held] = -divide(gradients, np.column_stack([h_uu[held], h_vv[held]]))
    return moves


def _determinant(symmetric: Array) -> Array:
    return symmetric[0] * symmetric[2] - symmetric[1] ** 2


def project_onto_curves(
    jets: Callable[[Array, Array], Array],
    curves: Array,
    targets: Array,
    t: Array,
    ranges: Array,
    accuracy: Array | float,
) -> tuple[Array, Array]:
    """As `project_points`, with each target on one of many curves and within a row (low, high) of `ranges`.

    `jets` takes the indices of curves and a parameter for each.
    """
    bounds = ParameterBounds(ranges[:, :1], ranges[:, 1:], np.full((len(t), 1), np.inf))
    found, distances = project_points(
        lambda chosen, parameters: jets(curves[chosen], parameters[:, 0]),
        targets,
        t[:, None],
        accuracy,
        bounds,
    )
    return found[:, 0], distances
