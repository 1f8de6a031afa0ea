"""Pulses that nobody marked, found in a trigger channel or from their artefact.

Both searches go through the signal once, a few seconds at a time, and judge each sample against
earlier ones only. Cutting a recording short therefore leaves the pulses before the cut as they were.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from edgeforecast.arrays import Bools, Floats
from edgeforecast.errors import InputError
from edgeforecast.io.recording import Block, Recording

_CHUNK_S = 5.0
_LEARNING_S = 1.0
"""The start of each stretch shows what is usual, so no artefact is sought in it."""
_ARTEFACT_STEPS = 8.0
"""How many times the usual large step (the 95th percentile) an artefact's step must be."""
_SMALLEST_ARTEFACT_UV = 50.0
_ARTEFACT_QUIET_S = 0.1
_TRIGGER_DEVIATIONS = 16.0
"""How many median deviations a trigger must be from rest: about 11 sigma of Gaussian noise."""
_TRIGGER_QUIET_S = 0.01


def trigger_pulses(recording: Recording, name: str) -> list[float]:
    """The times at which the channel leaves the level it has for most of its first second."""
    names = [channel.name for channel in recording.channels]
    spelt = name if name in names else next((n for n in names if n.lower() == name.lower()), None)
    if spelt is None:
        raise InputError(
            f"{recording.source}: has no channel {name!r}. "
            f"Give --trigger-channel one of {', '.join(names)}."
        )
    onsets = _Onsets(_TRIGGER_QUIET_S)
    rest = noise = math.nan
    for stretch in recording.stretches:
        for block in _chunks(recording, stretch, [spelt]):
            values = block.samples_uv[0]
            if math.isnan(rest) and len(known := values[~np.isnan(values)]):
                rest = float(np.median(known))
                noise = float(np.median(np.abs(known - rest)))
            onsets.add(block, np.abs(values - rest) > _TRIGGER_DEVIATIONS * noise)
    return onsets.times_s


def artefact_pulses(recording: Recording) -> list[float]:
    """The times at which a quarter of the usable channels jump far more than they lately have."""
    usable = [channel for channel in recording.channels if channel.left_out is None]
    fastest_hz = max((channel.rate_hz for channel in usable), default=0.0)
    names = [channel.name for channel in usable if channel.rate_hz == fastest_hz]
    onsets = _Onsets(_ARTEFACT_QUIET_S)
    for stretch in recording.stretches:
        last = np.full(len(names), np.nan)
        limit_uv = np.full(len(names), np.inf)
        for block in _chunks(recording, stretch, names):
            rows = list(block.rows)
            steps = np.abs(np.diff(block.samples_uv, prepend=last[rows, None]))
            jumping = np.count_nonzero(steps > limit_uv[rows, None], axis=0)
            onsets.add(block, jumping >= max(1, len(rows) // 4))
            last[rows], limit_uv[rows] = block.samples_uv[:, -1], _artefact_limit_uv(steps)
    return onsets.times_s


def _artefact_limit_uv(steps: Floats) -> Floats:
    """For each channel; infinite for one that was flat or absent, as its return is no pulse."""
    usual = np.percentile(np.nan_to_num(steps), 95, axis=1)
    return np.where(usual > 0, np.maximum(_ARTEFACT_STEPS * usual, _SMALLEST_ARTEFACT_UV), np.inf)


def _chunks(
    recording: Recording, stretch: tuple[float, float], names: Sequence[str]
) -> Iterator[Block]:
    start_s, end_s = stretch
    stop_s = start_s + _LEARNING_S
    while start_s < end_s:
        yield from recording.read(start_s, min(stop_s, end_s), names)[:1]
        start_s, stop_s = stop_s, stop_s + _CHUNK_S


class _Onsets:
    """Collects the active samples that follow a quiet time."""

    def __init__(self, quiet_s: float) -> None:
        self.times_s: list[float] = []
        self._quiet_s = quiet_s
        self._last_active_s = -math.inf

    def add(self, block: Block, active: Bools) -> None:
        if len(times_s := block.start_s + np.flatnonzero(active) / block.rate_hz):
            quiet_s = max(self._quiet_s, 1.5 / block.rate_hz)
            fresh = np.diff(times_s, prepend=self._last_active_s) > quiet_s
            self.times_s += times_s[fresh].tolist()
            self._last_active_s = times_s[-1]
