"""Signals and recordings with known content."""

import mne
import numpy as np
from scipy import io, signal


def implant_signal(shared_data):
    """The six minutes of real implant iEEG, at 256 Hz."""
    data = io.loadmat(shared_data / "implant-ieeg" / "demo_data2.mat")["Data"][:, 0]
    return signal.resample_poly(data, 25600, 39961)


def to_steps(samples, sd):
    return np.clip(np.rint(samples / samples.std() * sd), -32766, 32766).astype(np.int16)


def red_noise(rng, shape, sd=200.0, pole=0.9):
    """Noise along the last axis, whose autocorrelation is pole ** lag."""
    white = rng.normal(0, sd * np.sqrt(1 - pole**2), shape)
    return signal.lfilter([1], [1, -pole], white)


def snr_db(wanted, got):
    return 10 * np.log10(np.sum(wanted**2) / np.sum((got - wanted) ** 2))


def as_raw(samples_uv, rate_hz, pulses_s=(), seizures_s=(), names=None, label="stim"):
    names = names or [f"C{index + 1}" for index in range(len(samples_uv))]
    info = mne.create_info(names, rate_hz, "seeg")
    raw = mne.io.RawArray(np.asarray(samples_uv) * 1e-6, info, verbose="error")
    labels = [label] * len(pulses_s) + ["seizure"] * len(seizures_s)
    return raw.set_annotations(mne.Annotations([*pulses_s, *seizures_s], 0, labels))
