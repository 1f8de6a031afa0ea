"""Resampling of one epoch from that epoch's samples alone, so that it cannot look ahead."""

from functools import lru_cache

import numpy as np
from scipy import sparse, special

from edgeforecast.arrays import Floats

LOBES = 10
KAISER_BETA = 5.0


def resample(
    samples: Floats, rate_hz: float, new_rate_hz: float, offset_s: float, count: int
) -> Floats:
    """`count` samples of each row at `new_rate_hz`, the first `offset_s` after the row's first."""
    first = round(offset_s * rate_hz, 4)
    if rate_hz == new_rate_hz and first == int(first) and first + count <= samples.shape[1]:
        return samples[:, int(first) : int(first) + count]
    return np.asarray(_weights(samples.shape[1], rate_hz / new_rate_hz, first, count) @ samples.T).T


@lru_cache(maxsize=64)
def _weights(length: int, step: float, first: float, count: int) -> sparse.csr_array:
    """A Kaiser-windowed sinc for each output. Past either end, the input is point-reflected."""
    stretch = max(step, 1.0)
    reach = int(np.ceil(LOBES * stretch))
    centres = first + step * np.arange(count)[:, None]
    taps = np.floor(centres).astype(int) + np.arange(-reach, reach + 2)
    distance = (taps - centres) / stretch
    window = special.i0(KAISER_BETA * np.sqrt(np.clip(1 - (distance / LOBES) ** 2, 0, None)))
    weights = np.sinc(distance) * window * (np.abs(distance) < LOBES)
    weights /= weights.sum(axis=1, keepdims=True)

    edge = np.clip(taps, 0, length - 1)
    mirrored = np.clip(2 * edge - taps, 0, length - 1)
    rows = np.broadcast_to(np.arange(count)[:, None], taps.shape).ravel()

    def gather(columns: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), shape=(count, length))

    return sparse.csr_array(2 * gather(edge) - gather(mirrored))  # inside, 2 x[i] - x[i]
