"""Pack tensors into the kernels' padded, flat arrays, and unpack their gradients.

Padding is zeros. Every activation maps zero to zero, so it never affects a real value.
"""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from skode.solve._activations import ACTIVATIONS
from skode.solve._field_kernel import FieldLayout, FieldParams, layer_of
from skode.solve._matmul import BLOCK_ROWS, LANES

_DTYPES = {4: torch.float32, 8: torch.float64}


class FieldPacker:
    """Packs and unpacks the arrays of one batch size and one shape of field."""

    def __init__(
        self, batch: int, widths: tuple[int, ...], activation: str, dtype: np.dtype
    ) -> None:
        self.batch, self.widths, self.dtype = batch, widths, dtype
        rows = -(-batch // BLOCK_ROWS) * BLOCK_ROWS
        padded = -(-np.array(widths) // LANES) * LANES
        self.layout = FieldLayout(
            rows=rows,
            activation=ACTIVATIONS.index(activation),
            widths=padded,
            layer_starts=np.cumsum([0, *(rows * padded)]),
            weight_starts=np.cumsum([0, *(padded[:-1] * padded[1:])]),
        )
        self.record_size = int(self.layout.layer_starts[-1])
        self._padded_shapes = [(rows, width) for width in padded.tolist()]

    def empty(self, *shape: int) -> np.ndarray:
        """An array that starts on a cache line, as torch's do, so that no vector straddles two."""
        return torch.empty(shape, dtype=_DTYPES[self.dtype.itemsize], device="cpu").numpy()

    def zeros(self, *shape: int) -> np.ndarray:
        array = self.empty(*shape)
        array.fill(0)
        return array

    def zero_rows(self, n_steps: int, layer: int) -> np.ndarray:
        """(steps, rows * width) zeros, for a value per step and sample at a layer of the field."""
        return self.zeros(n_steps, math.prod(self._padded_shapes[layer]))

    def unpadded(self, flat: np.ndarray, layer: int) -> np.ndarray:
        """The (..., batch, width) view of an array of that layer, without its padding."""
        shaped = flat.reshape(flat.shape[:-1] + self._padded_shapes[layer])
        return shaped[..., : self.batch, : self.widths[layer]]

    def pack_rows(self, values: Tensor, layer: int) -> np.ndarray:
        """A packed copy of a tensor that broadcasts to (steps, batch, width)."""
        if self._padded_shapes[layer] == (self.batch, self.widths[layer]):
            flat = self.empty(len(values), self.batch * self.widths[layer])
        else:
            flat = self.zero_rows(len(values), layer)
        self.unpadded(flat, layer)[:] = values.detach().numpy()
        return flat

    def view_rows(self, values: Tensor, layer: int) -> np.ndarray:
        """`pack_rows` for a kernel that only reads: a view, not a copy, if nothing is padded."""
        if values.shape[1:] == self._padded_shapes[layer] and values.is_contiguous():
            return values.detach().numpy().reshape(len(values), math.prod(values.shape[1:]))
        return self.pack_rows(values, layer)

    def zero_parameters(self) -> FieldParams:
        return FieldParams(
            weights=self.zeros(int(self.layout.weight_starts[-1])),
            biases=self.zeros(self.record_size),
            leak=self.zero_rows(1, 0)[0],
        )

    def pack_parameters(self, *tensors: Tensor) -> FieldParams:
        """`tensors` are the leak, the weights, and the biases from the second layer on."""
        packed = self.zero_parameters()
        for view, value in zip(self._views(packed), tensors, strict=True):
            view[:] = value.detach().numpy()
        return packed

    def transpose(self, parameters: FieldParams) -> FieldParams:
        transposed = self.empty(*parameters.weights.shape)
        for old, new in zip(*map(self._matrices, (parameters.weights, transposed)), strict=True):
            new.reshape(old.T.shape)[:] = old.T
        return parameters._replace(weights=transposed)

    def unpack_gradient(self, gradient: FieldParams) -> list[np.ndarray]:
        """The gradients of the leak, the weights and the biases, in the order of packing."""
        leak, *others = self._views(gradient)
        n_layers = len(self.widths) - 1
        return [leak.sum(0), *others[:n_layers], *(bias.sum(0) for bias in others[n_layers:])]

    def _views(self, parameters: FieldParams) -> list[np.ndarray]:
        matrices = zip(self._matrices(parameters.weights), pairwise(self.widths), strict=True)
        weights = [matrix[:n_inputs, :n_outputs].T for matrix, (n_inputs, n_outputs) in matrices]
        biases = [
            self.unpadded(layer_of(parameters.biases, self.layout, layer), layer)
            for layer in range(2, len(self.widths))
        ]
        return [self.unpadded(parameters.leak, 0), *weights, *biases]

    def _matrices(self, weights: np.ndarray) -> list[np.ndarray]:
        """A padded (inputs, outputs) view of each weight matrix."""
        starts, widths = self.layout.weight_starts.tolist(), self.layout.widths.tolist()
        return [weights[a:b].reshape(widths[k], -1) for k, (a, b) in enumerate(pairwise(starts))]


def pack_field(
    batch: int, activation: str, leak: Tensor, tensors: Sequence[Tensor]
) -> tuple[FieldPacker, FieldParams]:
    """A field's packer and packed parameters. `tensors` are its weights and then its biases."""
    n_layers = (len(tensors) + 1) // 2
    widths = (len(leak), *(len(weight) for weight in tensors[:n_layers]))
    packer = _cached_packer(batch, widths, activation, leak.detach().numpy().dtype)
    return packer, packer.pack_parameters(leak, *tensors)


_cached_packer = functools.lru_cache(maxsize=64)(FieldPacker)
