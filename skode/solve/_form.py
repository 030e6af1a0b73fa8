"""The form that a vector field must have for the fused kernels to compute it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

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


class FusableField(nn.Module, ABC):
    """A field whose `forward(z, u)` the kernels can compute from its `fused_form`."""

    @abstractmethod
    def fused_form(self) -> FusedForm: ...
