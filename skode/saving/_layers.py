"""Codecs of torch's tensors and layers, and of skode's modules."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from skode.saving._codecs import AttributeCodec, Codec, Fields, ValueCodec, expect

Weights = dict[str, Tensor]


class ModuleCodec(AttributeCodec):
    """One of skode's torch modules.

    Its constructor draws weights for sizes that the module does not keep, so it is not called.
    """

    def _state_of(self, value: Any) -> Iterable[str]:
        tensors = *value.named_parameters(recurse=False), *value.named_buffers(recurse=False)
        registered = [*value.named_children(), *tensors]
        return {*vars(value), *dict(registered)} - set(vars(nn.Module()))

    def _build(self, attributes: Fields) -> Any:
        module = self.target.__new__(self.target)
        nn.Module.__init__(module)
        for name, part in attributes.items():
            setattr(module, name, nn.Buffer(part) if type(part) is Tensor else part)
        return module


def _layer(cls: type[nn.Module], make: Callable[[Weights], nn.Module]) -> ValueCodec:
    """A layer as skode uses it, whose sizes `make` reads off its weights."""

    def encode(layer: nn.Module) -> tuple[list[str], list[np.ndarray]]:
        weights = layer.state_dict()
        return list(weights), [_array(weight) for weight in weights.values()]

    def decode(names: Any, weights: Any) -> nn.Module:
        state = dict(zip(names, map(torch.from_numpy, weights), strict=True))
        # On this device it takes no memory and draws no random number.
        with torch.device("meta"):
            layer = make(state)
        layer.load_state_dict(state, assign=True)
        return layer

    return ValueCodec(cls, encode, decode)


def _cell(cls: Any) -> ValueCodec:
    return _layer(cls, lambda w: cls(w["weight_ih"].shape[1], w["weight_hh"].shape[1]))


def _recurrent(cls: Any) -> ValueCodec:
    def make(weights: Weights) -> Any:
        sizes = weights["weight_ih_l0"].shape[1], weights["weight_hh_l0"].shape[1]
        return cls(*sizes, num_layers=len(weights) // 4, batch_first=True)

    return _layer(cls, make)


def _container(cls: Any) -> ValueCodec:
    return ValueCodec(
        cls, lambda parts: [list(parts)], lambda parts: cls().extend(expect(parts, list))
    )


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy()


LAYERS: dict[str, Codec] = {
    "device": ValueCodec(
        torch.device, lambda d: [str(d)], lambda name: torch.device(expect(name, str))
    ),
    "tensor": ValueCodec(Tensor, lambda t: [_array(t)], lambda values: torch.from_numpy(values)),
    "parameter": ValueCodec(
        nn.Parameter, lambda p: [_array(p)], lambda values: nn.Parameter(torch.from_numpy(values))
    ),
    "identity": _layer(nn.Identity, lambda _: nn.Identity()),
    "relu": _layer(nn.ReLU, lambda _: nn.ReLU()),
    "gelu": _layer(nn.GELU, lambda _: nn.GELU()),
    "linear": _layer(nn.Linear, lambda w: nn.Linear(w["weight"].shape[1], len(w["weight"]))),
    "embedding": _layer(nn.Embedding, lambda w: nn.Embedding.from_pretrained(w["weight"], False)),
    "rnn_cell": _cell(nn.RNNCell),
    "lstm_cell": _cell(nn.LSTMCell),
    "rnn": _recurrent(nn.RNN),
    "gru": _recurrent(nn.GRU),
    "lstm": _recurrent(nn.LSTM),
    "sequential": _container(nn.Sequential),
    "modules": _container(nn.ModuleList),
    "parameters": _container(nn.ParameterList),
}
