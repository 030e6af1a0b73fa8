"""The form that a vector field must have for the fused kernels to compute it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise

from torch import Tensor, nn


@dataclass(frozen=True)
class FusedForm:
    """f(z, u) = W_n act(... act(W_0 z + U u + b_0) ...) + b_n - leak * z

    The tensors may be computed from a module's parameters; gradients flow back through them.
    """

    weights: tuple[Tensor, ...]  # W_l, each (outputs, inputs)
    biases: tuple[Tensor, ...]  # b_l, each (outputs,)
    activation: str
    drive_weight: Tensor  # U, (outputs of W_0, width of the input u)
    leak: Tensor  # (state,)

    def check_shapes(self, drive_dim: int | None = None) -> None:
        """Each layer must take what the one before gives, and the last give a state."""
        widths = [len(self.leak), *(len(weight) for weight in self.weights[:-1]), len(self.leak)]
        check_shape("the leak", self.leak, widths[0])
        check_shape("the weight of the input", self.drive_weight, widths[1], drive_dim)
        layers = zip(self.weights, self.biases, pairwise(widths), strict=True)
        for layer, (weight, bias, (n_inputs, n_outputs)) in enumerate(layers):
            check_shape(f"the weight of layer {layer}", weight, n_outputs, n_inputs)
            check_shape(f"the bias of layer {layer}", bias, n_outputs)


class FusableField(nn.Module, ABC):
    """A field whose `forward(z, u)` the kernels can compute from its `fused_form`."""

    @abstractmethod
    def fused_form(self) -> FusedForm: ...


def check_shape(name: str, tensor: Tensor, *expected: int | None) -> None:
    """The kernels check no bounds, so every tensor is checked before it. None is any length."""
    found = tensor.shape
    if len(found) != len(expected) or any(
        length not in (None, given) for length, given in zip(expected, found, strict=True)
    ):
        wanted = ", ".join("any" if length is None else str(length) for length in expected)
        raise ValueError(f"In an ODE solve, {name} has the shape {tuple(found)}, not ({wanted}).")
