"""From tensors to the padded, flat arrays of the kernels, and from their gradients back.

Padding is zeros. Every activation maps zero to zero, so it never reaches a real value.
"""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from skode.solve._activations import ACTIVATIONS
from skode.solve._field_kernel import Layout, Parameters
from skode.solve._matmul import BLOCK_ROWS, LANES

_DTYPES = {4: torch.float32, 8: torch.float64}


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, as torch's do, so that no vector straddles two."""
    return torch.empty(shape, dtype=_DTYPES[dtype.itemsize], device="cpu").numpy()


class Packer:
    """Packs for one batch size and one shape of field."""

    def __init__(
        self, batch: int, widths: tuple[int, ...], activation: str, dtype: np.dtype
    ) -> None:
        self.batch, self.widths, self.dtype = batch, widths, dtype
        rows = -(-batch // BLOCK_ROWS) * BLOCK_ROWS
        padded = -(-np.array(widths) // LANES) * LANES
        self.layout = Layout(
            rows=rows,
            activation=ACTIVATIONS.index(activation),
            widths=padded,
            level_starts=np.cumsum([0, *(rows * padded)]),
            weight_starts=np.cumsum([0, *(padded[:-1] * padded[1:])]),
        )
        self.record_size = int(self.layout.level_starts[-1])
        self._padded = [(rows, width) for width in padded.tolist()]
        self._levels = [slice(*ends) for ends in pairwise(self.layout.level_starts.tolist())]
        self._layers = [slice(*ends) for ends in pairwise(self.layout.weight_starts.tolist())]

    def zeros(self, *shape: int) -> np.ndarray:
        array = aligned_empty(shape, self.dtype)
        array.fill(0)
        return array

    def zero_rows(self, n_steps: int, level: int) -> np.ndarray:
        """(steps, rows * width) zeros, for a value per step and sample at a level of the field."""
        return self.zeros(n_steps, math.prod(self._padded[level]))

    def rows(self, flat: np.ndarray, level: int) -> np.ndarray:
        """The (..., batch, width) view of an array of that level, without its padding."""
        shaped = flat.reshape(flat.shape[:-1] + self._padded[level])
        return shaped[..., : self.batch, : self.widths[level]]

    def pack_rows(self, values: Tensor, level: int) -> np.ndarray:
        """A packed copy of a tensor that broadcasts to (steps, batch, width)."""
        if self._padded[level] == (self.batch, self.widths[level]):
            flat = aligned_empty((len(values), self.batch * self.widths[level]), self.dtype)
        else:
            flat = self.zero_rows(len(values), level)
        self.rows(flat, level)[:] = values.detach().numpy()
        return flat

    def read_rows(self, values: Tensor, level: int) -> np.ndarray:
        """The same for a kernel that only reads, which needs no copy where nothing is padded."""
        if values.shape[1:] == self._padded[level] and values.is_contiguous():
            return values.detach().numpy().reshape(len(values), math.prod(values.shape[1:]))
        return self.pack_rows(values, level)

    def zero_parameters(self) -> Parameters:
        return Parameters(
            weights=self.zeros(self._layers[-1].stop),
            biases=self.zeros(self.record_size),
            leak=self.zero_rows(1, 0)[0],
        )

    def pack_parameters(
        self, leak: Tensor, weights: Sequence[Tensor], biases: Sequence[Tensor]
    ) -> Parameters:
        """`biases` starts at the second layer."""
        packed = self.zero_parameters()
        views = self._views(packed)
        for view, value in zip(views, (leak, *weights, *biases), strict=True):
            view[:] = value.detach().numpy()
        return packed

    def transpose(self, parameters: Parameters) -> Parameters:
        transposed = aligned_empty(parameters.weights.shape, self.dtype)
        for matrix, layer in zip(self._matrices(parameters.weights), self._layers, strict=True):
            transposed[layer] = matrix.T.ravel()
        return parameters._replace(weights=transposed)

    def unpack_gradient(self, gradient: Parameters) -> list[np.ndarray]:
        """The gradients of the leak, the weights and the biases, in the order of packing."""
        leak, *others = self._views(gradient)
        n_layers = len(self.widths) - 1
        return [leak.sum(0), *others[:n_layers], *(bias.sum(0) for bias in others[n_layers:])]

    def _views(self, parameters: Parameters) -> list[np.ndarray]:
        weights = [
            matrix[:n_inputs, :n_outputs].T
            for matrix, (n_inputs, n_outputs) in zip(
                self._matrices(parameters.weights), pairwise(self.widths), strict=True
            )
        ]
        biases = [
            self.rows(parameters.biases[self._levels[level]], level)
            for level in range(2, len(self.widths))
        ]
        return [self.rows(parameters.leak, 0), *weights, *biases]

    def _matrices(self, weights: np.ndarray) -> list[np.ndarray]:
        return [
            weights[layer].reshape(-1, width)
            for layer, (_, width) in zip(self._layers, self._padded[1:], strict=True)
        ]


def packer_for(
    batch: int, activation: str, leak: Tensor, layers: Sequence[Tensor]
) -> tuple[Packer, Parameters]:
    """The packer of a field, and the field packed. `layers` are its weights and then its biases."""
    n_layers = (len(layers) + 1) // 2
    weights, biases = layers[:n_layers], layers[n_layers:]
    widths = (len(leak), *(len(weight) for weight in weights))
    packer = _cached_packer(batch, widths, activation, leak.detach().numpy().dtype)
    return packer, packer.pack_parameters(leak, weights, biases)


_cached_packer = functools.lru_cache(maxsize=64)(Packer)
