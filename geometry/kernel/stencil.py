"""Sparse linear maps with the same number of terms in every row."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array

# Up to this many inputs, one dense product beats gathering wide rows.
_DENSE_INPUTS = 96


class Stencil(NamedTuple):
    """Output i is the sum over k of `factors[k, i] * values[indices[k, i]]`."""

    indices: Array
    factors: Array

    def apply(self, values: Array) -> Array:
        flat = values.reshape(len(values), -1)
        if len(values) <= min(_DENSE_INPUTS, 4 * flat.shape[1]):
            result = self.matrix(len(values)) @ flat
        else:
            result = np.einsum("km,kmc->mc", self.factors, flat.take(self.indices, axis=0))
        return result.reshape(len(result), *values.shape[1:])

    def matrix(self, inputs: int) -> Array:
        outputs = self.indices.shape[1]
        cells = (self.indices + inputs * np.arange(outputs)).ravel()
        return np.bincount(cells, self.factors.ravel(), outputs * inputs).reshape(outputs, inputs)
