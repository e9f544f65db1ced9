"""Seeded random shapes, and slow, obvious references to check them against."""

from math import factorial

import numpy as np
import pytest
from hypothesis import strategies
from scipy.interpolate import BSpline

from splinewright.geometry import Curve, Surface, Triangle, Trimmed

seeds = strategies.integers(0, 2**32 - 1).map(np.random.default_rng)
FORMS = ("clamped", "unclamped", "periodic")


def random_direction(rng, form=None, degree=None, most=6):
    """(count, degree, knots, periodic), with uneven and repeated knots."""
    form, degree = form or rng.choice(FORMS), degree or int(rng.integers(1, most + 1))
    breaks = rng.uniform(-3, 3) + np.cumsum(
        rng.uniform(0.1, 1, int(rng.integers(2, 6)) + 2 * (form == "periodic"))
    )
    repeats = np.where(rng.random(len(breaks) - 2) < 0.3, rng.integers(1, degree + 1, len(breaks) - 2), 1)
    inner = np.concatenate([breaks[:1], np.repeat(breaks[1:-1], repeats), breaks[-1:]])
    if form == "periodic":
        return len(inner) - 1, degree, inner, True
    steps = np.cumsum(rng.uniform(0.1, 1, (2, degree)), axis=1) * (form == "unclamped")
    knots = np.concatenate([inner[0] - steps[0, ::-1], inner, inner[-1] + steps[1]])
    return len(knots) - degree - 1, degree, knots, False


def random_weights(rng, shape, rational=None, spread=3.0):
    rational = rng.random() < 0.6 if rational is None else rational
    return spread ** rng.uniform(-1, 1, shape) if rational else None


def random_curve(rng, form=None, degree=None, rational=None, spread=3.0):
    count, degree, knots, periodic = random_direction(rng, form, degree)
    return Curve(
        rng.normal(size=(count, 3)), degree, knots, random_weights(rng, count, rational, spread), periodic
    )


def random_surface(rng, form=None, rational=None, spread=3.0, rough=None):
    """With `rough`, a bumpy sheet; without, a tangle."""
    counts, degree, knots, periodic = zip(*(random_direction(rng, form, most=4) for _ in "uv"), strict=True)
    points = rng.normal(size=(*counts, 3))
    if rough is not None:
        points = rough * points + np.stack([*np.indices(counts), np.zeros(counts)], axis=-1)
    return Surface(points, degree, knots, random_weights(rng, counts, rational, spread), periodic)


def triangle_grid(degree):
    return np.array([(degree - j - k, j, k) for k in range(degree + 1) for j in range(degree + 1 - k)])


def random_triangle(rng, degree=None, rational=None, rough=0.3, spread=3.0):
    grid = triangle_grid(degree or int(rng.integers(1, 6)))
    points = grid / grid[0, 0] + rough * rng.normal(size=grid.shape)
    return Triangle(points, random_weights(rng, len(grid), rational, spread))


def wavy(count=6, degree=3, **options):
    x = np.arange(count, dtype=float)
    return Curve(np.column_stack([x, np.sin(2 * x), 0.3 * np.cos(3 * x)]), degree, **options)


def hill(counts=(4, 4), degree=(3, 3), **options):
    u, v = np.indices(counts)
    return Surface(np.stack([u, v, np.sin(1.3 * u + 0.4) * np.cos(0.9 * v)], axis=-1), degree, **options)


def scipy_spline(rows, degree, knots, periodic):
    if periodic:
        count, period = len(rows), knots[-1] - knots[degree]
        knots = list(knots)
        for _ in range(degree):
            knots.append(max(knots[-count] + period, knots[-1]))
        rows = rows[np.arange(count + degree) % count]
    return BSpline(knots, rows, degree, extrapolate="periodic" if periodic else True)


def reference_curve(curve, t):
    rows = np.column_stack([curve.points * curve.weights[:, None], curve.weights])
    values = scipy_spline(rows, curve.degree, curve.knots, curve.periodic)(t)
    return values[..., :3] / values[..., 3:]


def reference_grid(surface, us, vs):
    rows = np.dstack([surface.points * surface.weights[..., None], surface.weights])
    for axis, t in enumerate((us, vs)):
        spline = scipy_spline(rows, surface.degree[axis], surface.knots[axis], surface.periodic[axis])
        rows = spline(t).swapaxes(0, 1)
    return rows[..., :3] / rows[..., 3:]


def reference_triangle(triangle, barycentric):
    total = 0
    for index, point, weight in zip(
        triangle_grid(triangle.degree), triangle.points, triangle.weights, strict=True
    ):
        factor = factorial(triangle.degree) / np.prod([float(factorial(i)) for i in index])
        total = total + (factor * weight * np.prod(barycentric**index, axis=-1))[..., None] * np.append(
            point, 1
        )
    return total[..., :3] / total[..., 3:]


def spread_over(domain, count=41):
    return np.linspace(*domain, count)


def sample(shape, count=17):
    """Points at even parameters, from the references and not from the code under test."""
    if isinstance(shape, Curve):
        return reference_curve(shape, spread_over(shape.domain, 6 * count))
    if isinstance(shape, Trimmed):
        us, vs = (spread_over(ends, 3 * count) for ends in shape.domain)
        return reference_grid(shape.surface, us, vs)[shape.contains(us[:, None], vs)]
    if isinstance(shape, Surface):
        return reference_grid(shape, *(spread_over(ends, count) for ends in shape.domain)).reshape(-1, 3)
    return reference_triangle(shape, triangle_grid(count) / count)


def assert_close(actual, expected, atol=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def assert_same_shape(first, second, relative=1e-12):
    assert_close(sample(second), sample(first), relative * first.size)


def xyz(points):
    points = np.asarray(points, dtype=float)
    return np.concatenate([points, np.zeros((*points.shape[:-1], 3 - points.shape[-1]))], axis=-1)


SCALES = pytest.mark.parametrize("scale", [1e-6, 1, 1e6])


def raised(curve, z):
    return curve.transform(np.column_stack([np.eye(3), (0, 0, z)]))


ELL = Curve([(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)], 1, periodic=True)
