"""The Lomb-Scargle periodogram of values at any points, in one dimension or a few."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, ndimage

# By the number of dimensions: the most bins along each, and the oversampling of frequencies.
_GRIDS = {1: (2**21, 8), 2: (128, 4), 3: (24, 3)}
MAX_DIMENSIONS = max(_GRIDS)
_MAX_FREQUENCIES = 2**22
_BINS_PER_PERIOD, _MEDIAN_WINDOW = 8, 25


@dataclass(frozen=True)
class Peaks:
    """Local maxima of the periodogram, the highest first."""

    frequency: np.ndarray  # (peaks, dimensions), in cycles per unit
    explained: np.ndarray  # the share of the variance that a sinusoid of that frequency explains
    is_prominent: np.ndarray  # higher than noise would be, judged by the nearby frequencies
    n_independent: int  # the number of independent frequencies that were searched

    @classmethod
    def find(cls, x: np.ndarray, y: np.ndarray, shortest: float, longest: float) -> Self:
        """The peaks with a period between the bounds, for points x of shape (n, dimensions)."""
        max_bins, oversampling = _GRIDS[x.shape[1]]
        x, span = x - x.min(0), np.ptp(x, axis=0)
        is_on_grid = shortest >= 2 and (x == np.rint(x)).all()
        width = np.maximum(1 if is_on_grid else shortest / _BINS_PER_PERIOD, span / max_bins)
        bins = np.rint(x / width).astype(np.int64)
        n_bins = bins.max(0) + 1
        oversampling = int(np.clip(_MAX_FREQUENCIES // n_bins.prod(), 2, oversampling))
        shape = [2 * fft.next_fast_len(int(oversampling * n // 2) + 1) for n in n_bins]
        power = lomb_scargle(bins, y, shape)
        if x.shape[1] == 1:
            n_frequencies = math.ceil(shape[0] * width[0] / shortest)
            power = power[: n_frequencies + _MEDIAN_WINDOW * oversampling]
        index = np.argwhere((power == ndimage.maximum_filter(power, 3)) & (power > 0))
        index = index[np.argsort(-power[tuple(index.T)], kind="stable")]
        frequency = np.where(index > np.divide(shape, 2), index - shape, index) / (shape * width)
        rate = np.linalg.norm(frequency, axis=1)
        in_range = (rate * shortest <= 1 + 1e-9) & (rate >= 1 / longest) & (rate > 0)
        index, n_independent = index[in_range], max(power.size // oversampling ** x.shape[1], 2)
        height, is_prominent = power[tuple(index.T)], np.zeros(len(index), bool)
        if x.shape[1] == 1:
            background = ndimage.median_filter(power[::oversampling], _MEDIAN_WINDOW, mode="mirror")
            # Noise has an exponential power, whose largest of n is about log2(n) times its median.
            margin = np.full(len(index), 1.5 * math.log2(n_independent) + 6)
            # A random walk has most of its power in the first few cycles.
            margin *= 1 + (6 * oversampling / index[:, 0]) ** 2
            is_prominent = height > margin * background[index[:, 0] // oversampling]
        return cls(frequency[in_range], height, is_prominent, n_independent)


def lomb_scargle(bins: np.ndarray, y: np.ndarray, shape: list[int]) -> np.ndarray:
    """The share of y's variance that a sinusoid explains, at the frequencies of a real FFT.

    With z = sum y exp(-i w x) and s = sum exp(-2 i w x), the explained sum of squares is
    2 (n |z|^2 - Re(z^2 conj(s))) / (n^2 - |s|^2). Both sums are Fourier transforms, which makes
    the cost linear in the points; SciPy's is their number times that of the frequencies.
    """
    n, y = len(y), y - y.mean()

    def transform(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        cells = np.ravel_multi_index(tuple(points.T), shape, mode="wrap")
        return fft.rfftn(np.bincount(cells, weights, math.prod(shape)).reshape(shape))

    z, s = transform(bins, y), transform(2 * bins, np.ones(n))
    power, determinant = np.abs(z) ** 2, n**2 - np.abs(s) ** 2
    # If the points have only one phase and its opposite, the sine and the cosine are collinear.
    is_collinear = determinant < 1e-6 * n**2
    explained = 2 * (n * power - (z**2 * s.conj()).real) / np.where(is_collinear, 1, determinant)
    return np.where(is_collinear, power / n, explained) / (y @ y + 1e-300)
