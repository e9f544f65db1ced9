"""Sparse linear maps with the same number of terms in every row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks

# Up to this many inputs, one dense product beats gathering wide rows.
_DENSE_INPUTS = 96
# With more inputs, rows as wide as this go through a dense product for so many outputs at a time.
_WIDE, _TILE = 48, 64


class Stencil(NamedTuple):
    """Output i is the sum over k of `factors[k, i] * values[indices[k, i]]`."""

    indices: Array
    factors: Array

    def apply(self, values: Array) -> Array:
        flat = values.reshape(len(values), -1)
        if len(values) <= min(_DENSE_INPUTS, 4 * flat.shape[1]):
            result = self.matrix(len(values)) @ flat
        elif flat.shape[1] >= _WIDE:
            result = np.empty((self.indices.shape[1], flat.shape[1]))
            for outputs, inputs, matrix in self._tiles():
                result[outputs] = matrix @ flat[inputs]
        else:
            result = np.einsum("km,kmc->mc", self.factors, flat.take(self.indices, axis=0))
        return result.reshape(len(result), *values.shape[1:])

    def transposed(self, values: Array, inputs: int) -> Array:
        """The transpose of the map, applied to a row of values for each output."""
        result = np.zeros((inputs, values.shape[1]))
        if values.shape[1] >= _WIDE:
            for outputs, used, matrix in self._tiles():
                result[used] += matrix.T @ values[outputs]
        else:
            for channel, column in enumerate(values.T):
                result[:, channel] = np.bincount(
                    self.indices.ravel(), (self.factors * column).ravel(), inputs
                )
        return result

    def _tiles(self) -> Iterator[tuple[slice, Array, Array]]:
        """Some outputs at a time, the inputs that they use, and the dense matrix between them."""
        for outputs in blocks(self.indices.shape[1], _TILE):
            inputs = np.unique(indices := self.indices[:, outputs])
            yield (
                outputs,
                inputs,
                Stencil(inputs.searchsorted(indices), self.factors[:, outputs]).matrix(len(inputs)),
            )

    def matrix(self, inputs: int) -> Array:
        outputs = self.indices.shape[1]
        cells = (self.indices + inputs * np.arange(outputs)).ravel()
        return np.bincount(cells, self.factors.ravel(), outputs * inputs).reshape(outputs, inputs)
