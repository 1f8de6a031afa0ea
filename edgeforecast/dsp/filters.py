"""Butterworth cascades in the form of ef_filter.h, and the proof that they cannot overflow."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from edgeforecast.arrays import Floats
from edgeforecast.dsp.fixed import quantise
from edgeforecast.errors import InputError

ORDER = 4
NOTCH_HALF_WIDTH_HZ = 2.0
MAX_SECTIONS = 8
FRACTION_BITS = 12
HEADROOM = 15.9
"""Multiples of full scale that Q12 holds in an int32: 16, less a margin for rounding."""
MAX_RESPONSE_ERROR = 1e-3
SLOWEST_DECAY_SAMPLES = 100_000


@dataclass(frozen=True)
class Section:
    """An ef_section."""

    c_whole: int = 0
    c_fraction: int = 0
    p: int = 0
    q: int = 0

    def polynomials(self) -> tuple[list[float], list[float]]:
        """The numerator and denominator that the integers stand for, exactly."""
        c = self.c_whole + self.c_fraction / 2**32
        return [1.0, -c, 1.0], [1.0, self.p / 2**32 - c, self.q / 2**32 + 1]


@dataclass(frozen=True)
class Cascade:
    """An ef_filter_config. `sections` is padded to the length of the C array."""

    count: int
    sections: tuple[Section, ...]

    def sos(self) -> Floats:
        """The sections in SciPy's layout, without the gain."""
        return np.array([np.concatenate(s.polynomials()) for s in self.sections[: self.count]])


@dataclass(frozen=True)
class Design:
    """A band-pass and a mains notch, each `butter(4, band)`."""

    rate_hz: float
    band_hz: tuple[float, float]
    mains_hz: float

    def sos(self) -> Floats:
        """The float64 filter, as SciPy designs it."""
        return np.vstack([signal.zpk2sos(*stage) for stage in self._stages()])

    def gain(self) -> float:
        """The factor that the core leaves out of its output."""
        return math.prod(gain for _, _, gain in self._stages())

    def quantised(self) -> Cascade:
        """The cascade for the core; refused if it would be inaccurate or could overflow."""
        (_, band_poles, _), (notch_zeros, notch_poles, _) = self._stages()
        # Of each kind the sharpest section goes first, so that the others damp its noise.
        band = sorted(band_poles[band_poles.imag > 0], key=np.angle)
        high_pass, low_pass = band[: ORDER // 2], band[ORDER // 2 :]
        notch = sorted(notch_poles[notch_poles.imag > 0], key=abs)
        sections = (
            *(_section(2, pole) for pole in sorted(high_pass, key=abs, reverse=True)),
            *(_section(-2, pole) for pole in sorted(low_pass, key=abs, reverse=True)),
            *(_section(2 * notch_zeros[0].real, pole) for pole in notch),
        )
        cascade = Cascade(len(sections), sections)
        check_cascade(cascade)
        self._check_accuracy(cascade)
        return cascade

    def _stages(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        notch_hz = (self.mains_hz - NOTCH_HALF_WIDTH_HZ, self.mains_hz + NOTCH_HALF_WIDTH_HZ)
        return [
            signal.butter(ORDER, self.band_hz, "bandpass", fs=self.rate_hz, output="zpk"),
            signal.butter(ORDER, notch_hz, "bandstop", fs=self.rate_hz, output="zpk"),
        ]

    def _check_accuracy(self, cascade: Cascade) -> None:
        hz = np.geomspace(self.band_hz[0] / 10, self.rate_hz / 2, 2000)
        wanted = signal.sosfreqz(self.sos(), hz, fs=self.rate_hz)[1]
        got = signal.sosfreqz(cascade.sos(), hz, fs=self.rate_hz)[1] * self.gain()
        if (error := np.abs(got - wanted).max()) > MAX_RESPONSE_ERROR:
            raise InputError(
                f"after quantisation the filter's response is off by {error:.2g}, and the limit "
                f"is {MAX_RESPONSE_ERROR:g}. Raise its lower corner, {self.band_hz[0]:g} Hz."
            )


def _section(c: float, pole: complex) -> Section:
    return Section(
        c_whole=round(c),
        c_fraction=quantise(c - round(c), 32, "a filter zero"),
        p=quantise(c - 2 * pole.real, 32, "a filter coefficient"),
        q=quantise(abs(pole) ** 2 - 1, 32, "a filter coefficient"),
    )


@cache
def check_cascade(cascade: Cascade) -> None:
    """Refuse a cascade that is unstable, or that some int16 input can drive out of int32."""
    if len(cascade.sections) != MAX_SECTIONS or not 1 <= cascade.count <= MAX_SECTIONS:
        raise InputError(f"the filter must list {MAX_SECTIONS} sections. Train the model again.")
    sections = [section.polynomials() for section in cascade.sections[: cascade.count]]
    radii = [float(np.abs(np.roots(denominator)).max()) for _, denominator in sections]
    if (radius := max(radii)) > 1 - 1 / SLOWEST_DECAY_SAMPLES:
        raise InputError(
            f"filter section {radii.index(radius)} is unstable after quantisation: its pole radius "
            f"is {radius:.7f}, and the limit is {1 - 1 / SLOWEST_DECAY_SAMPLES}. "
            "Train the model again."
        )
    response = signal.unit_impulse(math.ceil(25 / (1 - radius)))
    for index, (numerator, denominator) in enumerate(sections):
        output = signal.lfilter(numerator, denominator, response)
        if (peak := max(_worst_gain(output), _worst_gain(response - output))) > HEADROOM:
            raise InputError(
                f"filter section {index} can overflow: an input can drive it to {peak:.1f} times "
                f"full scale, and the limit is {HEADROOM}. Train the model again."
            )
        response = output


def _worst_gain(response: Floats) -> float:
    """The largest output for any input within +-1, from which any starting level is subtracted."""
    return float(np.abs(response).sum() + np.abs(np.cumsum(response)).max())
