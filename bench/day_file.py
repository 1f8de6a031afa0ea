"""A long, wide EDF+ file of probing, and a way to time whole processes on it.

The file is sparse: only the seconds around each probe hold signal, which is all that is read.
"""

import os
import subprocess
import sys

import edfio
import numpy as np
from scipy import signal

CHANNELS, RATE_HZ = 64, 1024


def write_day_file(path, hours):
    """Two pulses every five minutes, to which the first five channels respond."""
    signals = [
        edfio.EdfSignal(
            np.zeros(RATE_HZ), RATE_HZ, label=f"C{index + 1}", physical_dimension="uV",
            physical_range=(-3276.8, 3276.7),
        )
        for index in range(CHANNELS)
    ]  # fmt: skip
    one_record = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, None, "x" * 50)]).to_bytes()
    header = bytearray(one_record[: 256 * (CHANNELS + 2)])
    record_bytes, signal_bytes = len(one_record) - len(header), 2 * CHANNELS * RATE_HZ
    header[236:244] = f"{hours * 3600:<8}".encode()

    rng = np.random.default_rng(0)
    noise = signal.lfilter([1], [1, -0.98], rng.normal(0, 80, (CHANNELS, 100 * RATE_HZ)))
    with path.open("wb") as file:
        file.write(header)
        for second in range(hours * 3600):
            at, into_probe = len(header) + second * record_bytes, second % 300 - 10
            if -3 <= into_probe < 8:
                start = (second // 300 * 977 % 88 + 3 + into_probe) * RATE_HZ
                samples = noise[:, start : start + RATE_HZ].copy()
                samples[:5] *= 3 if into_probe in (0, 5) else 1
                os.pwrite(file.fileno(), samples.astype("<i2").tobytes(), at)
            note = f"+{second}\x14\x14\0" + f"+{second}\x14stim\x14\0" * (into_probe in (0, 5))
            padded = note.encode().ljust(record_bytes - signal_bytes, b"\0")
            os.pwrite(file.fileno(), padded, at + signal_bytes)
    return path


# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(status != 0)
"""


def run_process(*command, **environment):
    """Seconds on the clock, seconds of CPU, and peak megabytes."""
    measure = [sys.executable, "-c", _MEASURE, *command]
    return tuple(map(float, subprocess.check_output(measure, env=os.environ | environment).split()))
