"""BrainVision recordings: a header, a marker file and binary samples.

Parsed here because MNE closes the pauses between segments and hides the digital rails.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from edgeforecast.arrays import Bools, Floats
from edgeforecast.errors import InputError, warn
from edgeforecast.io.frames import Frames, Scale, calibrate
from edgeforecast.io.run import (
    FASTEST_HZ,
    MOST_CHANNELS,
    SLOWEST_HZ,
    Mark,
    Run,
    Samples,
    Signal,
    Stretch,
    damaged,
    map_bytes,
)
from edgeforecast.io.text import decode

_SAMPLE_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SECTIONS = ("common infos", "binary infos", "channel infos", "marker infos")


@dataclass(frozen=True)
class _Marker:
    type: str
    description: str
    sample: int
    length: int
    clock: datetime | None


@dataclass(frozen=True)
class _Vectors:
    """All of one channel, then all of the next."""

    path: Path
    sample_type: str
    scales: tuple[Scale, ...]
    length: int

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    def read(self, rows: Sequence[int], first: int, stop: int) -> tuple[Floats, Bools]:
        size = np.dtype(self.sample_type).itemsize
        places = ((row * self.length + first) * size for row in rows)
        stored = np.stack([map_bytes(self.path, at, (stop - first) * size) for at in places])
        return calibrate(stored.view(self.sample_type), [self.scales[row] for row in rows])


def open_brainvision(path: Path) -> Run:
    header = _read_entries(path)
    if header.get("dataformat", "BINARY").upper() != "BINARY":
        raise InputError(f"{path}: its samples are stored as text. Export them as binary.")
    count = int(_number(path, header.get("numberofchannels"), "NumberOfChannels", 1, MOST_CHANNELS))
    limits_us = 1e6 / FASTEST_HZ, 1e6 / SLOWEST_HZ
    interval_us = _number(path, header.get("samplinginterval"), "SamplingInterval", *limits_us)
    rate_hz = 1e6 / interval_us
    signals, scales = [], []
    for key in (f"ch{number}" for number in range(1, count + 1)):
        if key not in header:
            raise damaged(path, f"the header counts {count} channels but lacks {key.title()}")
        name, _, resolution, unit = _fields(header[key], 4)
        signals.append(Signal(name, rate_hz, unit or "uV"))  # the format's default
        scales.append(Scale(_number(path, resolution or "1", f"resolution of {name!r}", -1e9)))
    samples, length = _open_binary(path, header, tuple(scales))

    markers = _read_markers(path, header.get("markerfile"))
    segments = [marker for marker in markers if marker.type == "New Segment"]
    clock = segments[0].clock if segments and segments[0].sample == 0 else None
    stretches = _stretches(path, segments, clock, length, rate_hz)
    marks = tuple(_mark(m, stretches, rate_hz) for m in markers if m.type != "New Segment")
    return Run(str(path), tuple(signals), stretches, samples, clock, marks)


def _read_entries(path: Path) -> dict[str, str]:
    """The `key=value` lines of the sections that matter, with keys in lower case."""
    entries, section = {}, ""
    with path.open("rb") as file:
        if not re.match(r"\s*Brain ?Vision", decode(file.read(64)), re.IGNORECASE):
            raise damaged(path, "it does not begin like a BrainVision file")
    for line in map(str.strip, decode(path.read_bytes()).splitlines()):
        if line.startswith("["):
            section = line.strip("[]").lower()
        elif section in _SECTIONS and "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries[key.strip().lower()] = value.strip()
    return entries


def _fields(entry: str, count: int) -> list[str]:
    fields = [field.replace(r"\1", ",").strip() for field in entry.split(",")]
    return (fields + [""] * count)[:count]


def _number(path: Path, text: str | None, name: str, low: float, high: float = 1e12) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise damaged(path, f"it gives {text or 'nothing'!r} as the {name}")
    return value


def _companion(header: Path, stated: str | None, suffix: str) -> Path | None:
    """The file that the header names, or its namesake where the three were renamed."""
    name = PureWindowsPath(stated or "").name.replace("$b", header.stem)
    candidates = (header.parent / name, header.with_suffix(suffix))
    return next((path for path in candidates if path.is_file()), None)


def _open_binary(
    path: Path, header: dict[str, str], scales: tuple[Scale, ...]
) -> tuple[Samples, int]:
    binary_format = header.get("binaryformat", "INT_16").upper()
    if binary_format not in _SAMPLE_TYPES:
        raise damaged(path, f"BinaryFormat {binary_format} is none of {', '.join(_SAMPLE_TYPES)}")
    byte_order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
    sample_type = byte_order + _SAMPLE_TYPES[binary_format]
    data = _companion(path, header.get("datafile"), ".eeg")
    if data is None:
        raise InputError(f"{path}: its data file is missing. Put {path.stem}.eeg beside it.")
    length, spare = divmod(data.stat().st_size, np.dtype(sample_type).itemsize * len(scales))
    multiplexed = header.get("dataorientation", "").upper() != "VECTORIZED"
    cut = spare or length < _number(path, header.get("datapoints", "0"), "DataPoints", 0)
    if length == 0 or (cut and not multiplexed):
        raise damaged(data, "the file is cut short")
    if cut:
        warn(f"{data}: is cut short; reading its {length} whole samples.")
    if multiplexed:
        return Frames(data.absolute(), sample_type, scales), length
    return _Vectors(data.absolute(), sample_type, scales, length), length


def _read_markers(header: Path, stated: str | None) -> list[_Marker]:
    path = _companion(header, stated, ".vmrk")
    if path is None:
        if stated:
            warn(f"{header}: its marker file is missing, so it has no events and no clock.")
        return []
    markers = []
    for key, entry in _read_entries(path).items():
        if key.startswith("mk"):
            kind, description, position, length, _, stamp = _fields(entry, 6)
            sample = max(0, int(_number(path, position, f"position of {key.title()}", 0)) - 1)
            samples = int(_number(path, length or "1", f"length of {key.title()}", 0))
            markers.append(_Marker(kind, description, sample, samples, _clock(stamp)))
    return sorted(markers, key=lambda marker: marker.sample)


def _clock(stamp: str) -> datetime | None:
    try:
        return datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    except ValueError:
        return None


def _stretches(
    path: Path, segments: list[_Marker], clock: datetime | None, length: int, rate_hz: float
) -> tuple[Stretch, ...]:
    firsts, starts = [0], [0.0]
    for segment in (segment for segment in segments if 0 < segment.sample < length):
        if clock is None or segment.clock is None:
            warn(f"{path}: a new segment has no date, so it is read as if there was no pause.")
            continue
        start_s = (segment.clock - clock).total_seconds()
        if (start_s - starts[-1]) * rate_hz > segment.sample - firsts[-1] + 0.5:
            firsts.append(segment.sample)
            starts.append(start_s)
    return tuple(
        Stretch(start_s, (stop - first) / rate_hz, first / rate_hz)
        for start_s, first, stop in zip(starts, firsts, [*firsts[1:], length], strict=True)
    )


def _mark(marker: _Marker, stretches: tuple[Stretch, ...], rate_hz: float) -> Mark:
    stored_s = marker.sample / rate_hz
    stretch = stretches[bisect_right(stretches, stored_s, key=lambda s: s.stored_s) - 1]
    return Mark(
        onset_s=stretch.start_s + stored_s - stretch.stored_s,
        label="/".join(filter(None, (marker.type, marker.description))),
        duration_s=marker.length / rate_hz if marker.length > 1 else 0.0,
    )
