"""Intervals and tests over patients. Values that are NaN do not count."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from edgeforecast.arrays import Floats

CONFIDENCE = 0.95


def mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """The mean and the ends of Student's 95 % interval, which takes two values or more."""
    known = _known(values)
    if known.size < 2:
        return float(known[0]) if known.size else np.nan, np.nan, np.nan
    mean, reach = known.mean(), stats.t.ppf((1 + CONFIDENCE) / 2, known.size - 1) * stats.sem(known)
    return float(mean), float(mean - reach), float(mean + reach)


def paired_t_test(first: ArrayLike, second: ArrayLike) -> float:
    """The two-sided p-value; NaN where the differences have no spread to judge them by."""
    differences = _known(np.subtract(first, second))
    if differences.size < 2 or np.ptp(differences) < 1e-12:
        return np.nan
    return float(stats.ttest_1samp(differences, 0.0).pvalue)


def holm(p_values: ArrayLike) -> Floats:
    """A family's p-values after Holm's step-down correction. A NaN stays, as a test that failed."""
    raw = np.asarray(p_values, float)
    order, adjusted = np.argsort(raw), np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(raw.size, 0, -1))
    return np.minimum(adjusted, 1.0)


def _known(values: ArrayLike) -> Floats:
    array = np.asarray(values, float)
    return array[~np.isnan(array)]
