"""Constant tensors, copied to each device once, since a copy makes the host wait for a GPU."""

import functools
from collections.abc import Iterable

import torch
from torch import Tensor


def constant(values: Iterable[float], like: Tensor) -> Tensor:
    """With the type and the device of `like`. It is shared, and must not be changed."""
    return _cached(tuple(values), like.dtype, like.device)


@functools.cache
def _cached(values: tuple[float, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
    with torch.inference_mode(False):
        return torch.tensor(values, dtype=dtype, device=device)
