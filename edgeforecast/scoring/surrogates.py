"""How often chance does as well, with the time structure of forecasts and seizures kept."""

from collections.abc import Sequence

import numpy as np

from edgeforecast.arrays import Floats

SURROGATES = 9999


def p_value(observed: float, surrogates: Floats) -> float:
    """The share of surrogates that reach the observed score, counting the observation as one."""
    return float((1 + np.sum(surrogates >= observed - 1e-12)) / (1 + len(surrogates)))


def shift_test(scores_by_shift: Sequence[Floats], rng: np.random.Generator) -> float:
    """The p-value of a mean over patients, each of whose seizures is shifted independently.

    Each array holds one patient's score at every circular shift, starting with no shift.
    """
    observed = float(np.mean([scores[0] for scores in scores_by_shift]))
    drawn = [rng.choice(scores, SURROGATES) for scores in scores_by_shift]
    return p_value(observed, np.mean(drawn, axis=0))
