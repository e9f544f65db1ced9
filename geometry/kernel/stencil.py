"""Sparse linear maps in which every output is a weighted sum of equally many inputs.

They evaluate splines: each point of a cubic curve, for example, is a weighted sum of four control points.
The midpoints of the two legs between three points are

    Stencil(indices=np.array([[0, 1], [1, 2]]), factors=np.full((2, 2), 0.5)).apply(points)

An output is a row of the map's matrix, but a column of the stored arrays, which are (terms, outputs).
The channels are the numbers that each input holds, such as a point's x, y and z. All are mapped alike.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks

# Within both of these limits, one dense product is faster than gathering every channel for every term.
_MAX_DENSE_INPUTS = 96
_MAX_DENSE_INPUTS_PER_CHANNEL = 4
# With more inputs, values that have this many channels go through a dense product for each tile of outputs.
_MIN_TILED_CHANNELS = 48
_OUTPUTS_PER_TILE = 64


class Stencil(NamedTuple):
    """Output i is the sum over k of `factors[k, i] * values[indices[k, i]]`."""

    #: (terms, outputs) the input that each term reads
    indices: Array
    #: (terms, outputs) the coefficient of each term
    factors: Array

    def apply(self, values: Array) -> Array:
        """The outputs, for inputs along the first axis of `values`."""
        flat = values.reshape(len(values), -1)
        input_count, channel_count = flat.shape
        if input_count <= min(_MAX_DENSE_INPUTS, _MAX_DENSE_INPUTS_PER_CHANNEL * channel_count):
            result = self.matrix(input_count) @ flat
        elif channel_count >= _MIN_TILED_CHANNELS:
            result = np.empty((self.indices.shape[1], channel_count))
            for outputs, inputs, matrix in self._tiles():
                result[outputs] = matrix @ flat[inputs]
        else:
            # k: term, m: output, c: channel
            result = np.einsum("km,kmc->mc", self.factors, flat.take(self.indices, axis=0))
        return result.reshape(len(result), *values.shape[1:])

    def apply_transpose(self, values: Array, input_count: int) -> Array:
        """The transpose of the map: from `values` shaped (outputs, channels) to (inputs, channels)."""
        result = np.zeros((input_count, values.shape[1]))
        if values.shape[1] >= _MIN_TILED_CHANNELS:
            for outputs, inputs, matrix in self._tiles():
                result[inputs] += matrix.T @ values[outputs]
        else:
            for channel, column in enumerate(values.T):
                terms = (self.factors * column).ravel()
                result[:, channel] = np.bincount(self.indices.ravel(), weights=terms, minlength=input_count)
        return result

    def _tiles(self) -> Iterator[tuple[slice, Array, Array]]:
        """Some outputs at a time, the inputs that they use, and the dense matrix between them."""
        for outputs in blocks(self.indices.shape[1], _OUTPUTS_PER_TILE):
            indices = self.indices[:, outputs]
            inputs = np.unique(indices)
            tile = Stencil(inputs.searchsorted(indices), self.factors[:, outputs])
            yield outputs, inputs, tile.matrix(len(inputs))

    def matrix(self, input_count: int) -> Array:
        """The map as a dense matrix, shaped (outputs, inputs). Terms that read the same input add up."""
        output_count = self.indices.shape[1]
        flat_indices = (self.indices + input_count * np.arange(output_count)).ravel()
        entries = np.bincount(
            flat_indices, weights=self.factors.ravel(), minlength=output_count * input_count
        )
        return entries.reshape(output_count, input_count)
