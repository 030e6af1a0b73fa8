"""Sequences of tiles, (times, features, N_LANES), which hold the activations of a few windows."""

import numpy as np

from skode._jit import routine
from skode.models.latent_ode.kernels._functions import clipped
from skode.models.latent_ode.kernels._lanes import N_LANES, load, store

_CACHE_LINE = 64  # bytes, which is one row of a tile


@routine
def zeros(n_times: int, n_features: int) -> np.ndarray:
    """Each row is a cache line. Tiles lie an odd number of them apart, to spread over the cache."""
    n_rows = n_features | 1
    size = n_times * n_rows * N_LANES
    flat = np.zeros(size + N_LANES, np.float32)
    start = -np.int64(flat.ctypes.data) % _CACHE_LINE // flat.itemsize
    return flat[start : start + size].reshape(n_times, n_rows, N_LANES)[:, :n_features]


@routine
def positions(n_times: int, first: int, stride: int) -> np.ndarray:
    """(times, N_LANES) indices for `gather`, the same in every lane."""
    at = np.empty((n_times, N_LANES), np.int64)
    for t in range(n_times):
        for lane in range(N_LANES):
            at[t, lane] = first + t * stride
    return at


@routine
def gather(
    out: np.ndarray, source: np.ndarray, rows: np.ndarray, at: np.ndarray, columns: np.ndarray
) -> None:
    """out[t, k, lane] = source[rows[lane], at[t, lane], columns[k]]

    Lanes beyond the last of the rows repeat it.
    """
    for t in range(len(out)):
        for lane in range(N_LANES):
            window, time = np.uint64(rows[min(lane, len(rows) - 1)]), np.uint64(at[t, lane])
            for k in range(len(columns)):
                out[t, k, lane] = source[window, time, np.uint64(columns[k])]


@routine
def gathered(source: np.ndarray, rows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """`gather` of all the columns."""
    out = zeros(len(at), source.shape[2])
    gather(out, source, rows, at, np.arange(source.shape[2]))
    return out


@routine
def scatter(out: np.ndarray, first: int, x: np.ndarray) -> None:
    """out[first + lane, t, k] = x[t, k, lane], as far as `out` goes."""
    for lane in range(min(len(out) - first, N_LANES)):
        for t in range(len(x)):
            for k in range(x.shape[1]):
                out[first + lane, t, k] = x[t, k, lane]


@routine
def observed(target: np.ndarray, n_windows: int) -> tuple[np.ndarray, int]:
    """1 for a target of the first `n_windows` lanes and else 0, and how many are 1.

    Missing targets become 0.
    """
    is_observed, count = zeros(len(target), target.shape[1]), 0
    for t in range(len(target)):
        for k in range(target.shape[1]):
            for lane in range(N_LANES):
                if np.isnan(target[t, k, lane]):
                    target[t, k, lane] = 0
                elif lane < n_windows:
                    is_observed[t, k, lane] = 1
                    count += 1
    return is_observed, count


@routine
def add(out: np.ndarray, x: np.ndarray) -> None:
    """out += x. If `x` has one time it is added at all, and if `out` has, it takes their sum."""
    for t in range(max(len(out), len(x))):
        to, of = min(t, len(out) - 1), min(t, len(x) - 1)
        for k in range(x.shape[1]):
            store(out, (to, k), load(out, (to, k)) + load(x, (of, k)))


@routine
def multiply(out: np.ndarray, x: np.ndarray) -> None:
    for t in range(len(out)):
        for k in range(out.shape[1]):
            store(out, (t, k), load(out, (t, k)) * load(x, (t, k)))


@routine
def scale_by(x: np.ndarray, factor: float) -> None:
    for t in range(len(x)):
        for k in range(x.shape[1]):
            store(x, (t, k), factor * load(x, (t, k)))


@routine
def clip(x: np.ndarray, limit: float) -> None:
    for t in range(len(x)):
        for k in range(x.shape[1]):
            store(x, (t, k), clipped(load(x, (t, k)), limit))
