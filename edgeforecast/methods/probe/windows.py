"""The six analysis windows, and the probes that they are measured from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from edgeforecast.io.recording import Pulse

RATE_HZ = 256
BAND_HZ = (0.1, 120.0)
WARMUP = RATE_HZ
"""Samples for which the device is awake before a window."""
ARTEFACT_S = 0.020
QUIET_S = 10.0
"""A pulse opens a probe when there was none in so long before it."""
CUMULATIVE, SMOOTHING = 12, 6
"""Probes in the cumulative average, and in the smoothing of all features."""
PREICTAL_S = 3 * 3600.0
CALIBRATION_S = 2 * 3600


@dataclass(frozen=True)
class Probe:
    """A pulse, and usually a second one."""

    first_s: float
    second_s: float | None
    site: tuple[str, ...]


@dataclass(frozen=True)
class Window:
    """A span in ms from the first or second pulse, ends included."""

    start_ms: int
    stop_ms: int
    after_second: bool = False

    @property
    def first(self) -> int:
        """The first sample, counted from the pulse."""
        return math.ceil(self.start_ms * RATE_HZ / 1000)

    @property
    def length(self) -> int:
        """The number of samples."""
        return math.floor(self.stop_ms * RATE_HZ / 1000) + 1 - self.first

    @property
    def bridge(self) -> int:
        """The samples of artefact just before the window."""
        return self.first if self.start_ms == ARTEFACT_S * 1000 else 0

    def pulse_s(self, probe: Probe) -> float | None:
        """The time of the pulse that the window is measured from, if the probe has it."""
        return probe.second_s if self.after_second else probe.first_s

    def issued_s(self, probe: Probe) -> float:
        """When the window and its pulse have both passed, or the pulse is known not to come."""
        pulse_s = self.pulse_s(probe)
        if pulse_s is None:
            return probe.first_s + QUIET_S
        return pulse_s + max(self.first + self.length, 1) / RATE_HZ


WINDOWS = {
    "passive": Window(-1000, -20),
    "early": Window(20, 100),
    "long": Window(20, 1000),
    "late": Window(4000, 4980),
    "early2": Window(20, 100, after_second=True),
    "long2": Window(20, 1000, after_second=True),
}


def find_probes(pulses: Sequence[Pulse], at_least_s: float = 0) -> list[Probe]:
    """Group pulses into probes, skipping any much sooner than `at_least_s` after the last."""
    times_s = [-math.inf, *(pulse.time_s for pulse in pulses), math.inf]
    probes: list[Probe] = []
    for before_s, pulse, after_s in zip(times_s, pulses, times_s[2:], strict=False):
        due = not probes or pulse.time_s - probes[-1].first_s >= at_least_s - QUIET_S
        if pulse.time_s - before_s >= QUIET_S and due:
            second_s = after_s if after_s - pulse.time_s < QUIET_S else None
            probes.append(Probe(pulse.time_s, second_s, pulse.site))
    return probes
