"""Fit several shapes to one control net, so that they differ in their control points alone.

Each shape is sampled, and fitted by least squares with the knots and weights of a model shape. With the
weights fixed the fit is linear, and on a tensor-product grid it can be done one axis at a time. The model's
spans are halved until the fits are within the default tolerance, but only a few times, and the deviation is
measured at the samples alone.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, norm
from ..kernel.approximate import fit_rows, sample_parameters
from ..limits import DEFAULT_TOLERANCE
from ..shapes.axis import bases_of, points_at, spline_of, with_spline
from ..shapes.kinds import Shape
from ..shapes.stored_trims import trims_as_bytes
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed

_MAX_ATTEMPTS = 4
_SAMPLE_DENSITY = 3


def net_signature(shape: Shape) -> object:
    """A value that is equal for shapes that can be fitted to one net."""
    if isinstance(shape, Trimmed):
        return trims_as_bytes(shape), [basis.knots.tolist() for basis in bases_of(shape)]
    if isinstance(shape, Triangle):
        return shape.degree
    return [basis.periodic for basis in bases_of(shape)]


def fit_to_common_net(model: Shape, shapes: tuple[Shape, ...]) -> tuple[tuple[Shape, ...], float]:
    """The shapes on the model's net or a refinement of it, and the greatest deviation."""
    # Refine along the axes whose knots differ. If only the weights do, refine along all.
    all_axes = list(range(len(bases_of(model))))
    differing_axes = [
        axis for axis in all_axes if any(bases_of(shape)[axis] != bases_of(model)[axis] for shape in shapes)
    ]
    for _ in range(_MAX_ATTEMPTS):
        fits, deviations = zip(*(_fit_to_net(model, shape) for shape in shapes), strict=True)
        if max(deviations) <= DEFAULT_TOLERANCE * model.size or isinstance(model, Triangle | Trimmed):
            break
        for axis in differing_axes or all_axes:
            model = with_spline(model, axis, spline_of(model, axis).subdivide(1))
    return fits, max(deviations)


def _fit_to_net(model: Shape, shape: Shape) -> tuple[Shape, float]:
    """The best fit to the shape that has the model's knots and weights, and its deviation."""
    bases = bases_of(model)
    has_same_net = bases == bases_of(shape) and np.allclose(model.weights, shape.weights)
    if has_same_net or not bases:
        return model.with_points(shape.points), 0.0

    # Sample the shape at the same fractions of its domain as the model.
    model_parameters = [sample_parameters(basis, _SAMPLE_DENSITY) for basis in bases]
    shape_parameters = [
        shape_basis.start + (t - model_basis.start) * shape_basis.width / model_basis.width
        for t, model_basis, shape_basis in zip(model_parameters, bases, bases_of(shape), strict=True)
    ]
    grid = np.stack(np.meshgrid(*shape_parameters, indexing="ij"), axis=-1)
    samples = points_at(shape, grid.reshape(-1, len(bases))).reshape(*grid.shape[:-1], 3)

    def evaluate(axis: int, rows: Array) -> Array:
        return bases[axis].stencil(model_parameters[axis]).apply(rows)

    def fit(axis: int, rows: Array) -> Array:
        return fit_rows(bases[axis], model_parameters[axis], rows).rows

    # The denominator of the rational fit is known, so only its numerator is fitted.
    denominators = _along_each_axis(model.weights[..., None], evaluate)
    weighted_points = _along_each_axis(samples * denominators, fit)
    fitted_samples = _along_each_axis(weighted_points, evaluate) / denominators
    deviation = float(norm(fitted_samples - samples).max())
    return model.with_points(weighted_points / model.weights[..., None]), deviation


def _along_each_axis(values: Array, operation: Callable[[int, Array], Array]) -> Array:
    """Apply an operation on rows along every axis but the last, which holds the coordinates."""
    for axis in range(values.ndim - 1):
        values = operation(axis, values.swapaxes(0, axis)).swapaxes(0, axis)
    return values
