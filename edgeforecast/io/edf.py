"""EDF, EDF+ and BDF files.

Parsed here because MNE closes the gaps of EDF+D and resamples mixed rates, and edfio loads a BDF
file whole and keeps the pages of an EDF file resident. The tests compare samples with both.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from edgeforecast.arrays import Bools, Floats
from edgeforecast.errors import warn
from edgeforecast.io.edf_header import Header, SignalHeader, read_header
from edgeforecast.io.run import LONGEST_S, Mark, Run, Signal, Stretch, damaged, map_bytes
from edgeforecast.io.text import decode

# A time-stamped annotation list: onset, optional duration, then texts that each end in 0x14.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?\x14([^\0]*)")
_STAMP_ROUNDING_S = 1e-3
_BIOSEMI_TRIGGER_BITS = 0xFFFF


def open_edf(path: Path) -> Run:
    header = read_header(path)
    stamps, marks = _read_annotations(header)
    first_s = stamps[0] or 0.0
    if any(abs(stamp) > LONGEST_S for stamp in stamps if stamp):
        raise damaged(path, "a record's time stamp lies more than a century from the start")
    signals = tuple(
        Signal(s.label, s.count / header.record_s, s.unit, None if _gain(s) else "no calibration")
        for s in header.signals
    )
    return Run(
        source=str(path),
        signals=signals,
        stretches=_stretches(header, stamps, first_s),
        samples=_Records(header),
        clock=header.clock and header.clock + timedelta(seconds=first_s),
        marks=tuple(replace(mark, onset_s=mark.onset_s - first_s) for mark in marks),
    )


def _annotation_bytes(header: Header) -> Iterator[bytes]:
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.records):
            parts = []
            for signal in header.annotations:
                file.seek(header.header_bytes + record * header.record_bytes + signal.offset)
                parts.append(file.read(signal.count * header.sample_bytes))
            yield b"\0".join(parts)


def _read_annotations(header: Header) -> tuple[list[float | None], list[Mark]]:
    """Each record's time stamp, where it has one, and all the annotations."""
    if not header.annotations:
        return [None], []
    stamps: list[float | None] = []
    marks: list[Mark] = []
    for data in _annotation_bytes(header):
        lists = _ANNOTATION_LIST.findall(data)
        stamped = lists and lists[0][2][:1] in (b"\x14", b"")  # a stamp's first text is empty
        stamps.append(float(lists[0][0]) if stamped else None)
        for onset, duration, texts in lists:
            for text in filter(bytes.strip, texts.split(b"\x14")):
                marks.append(Mark(float(onset), decode(text).strip(), float(duration or 0)))
    return stamps, marks


def _stretches(header: Header, stamps: list[float | None], first_s: float) -> tuple[Stretch, ...]:
    record_s = header.record_s
    if not header.discontinuous:
        duration_s = header.records * record_s
        if stamps[-1] and stamps[-1] - first_s > duration_s:
            warn(
                f"{header.path}: is marked continuous, and read so, but its time stamps jump. "
                "If it has gaps, export it as EDF+D."
            )
        return (Stretch(0.0, duration_s),)

    sample_s = record_s / max(signal.count for signal in header.signals)
    tolerance_s = max(sample_s / 2, min(_STAMP_ROUNDING_S, record_s / 2))
    firsts, starts = [0], [0.0]
    for record, stamp in enumerate(stamps):
        if stamp is None:
            raise damaged(header.path, f"record {record + 1} of this EDF+D file has no time stamp")
        late_s = stamp - first_s - starts[-1] - (record - firsts[-1]) * record_s
        if late_s < -max(tolerance_s, record_s / 2):
            raise damaged(header.path, f"time runs backwards at record {record + 1}")
        if abs(late_s) > tolerance_s:
            firsts.append(record)
            starts.append(stamp - first_s)
    return tuple(
        Stretch(start_s, (stop - first) * record_s, first * record_s)
        for start_s, first, stop in zip(starts, firsts, [*firsts[1:], header.records], strict=True)
    )


def _gain(signal: SignalHeader) -> float:
    """Physical units for each digital step; 0 where either range is empty."""
    (low, high), (bottom, top) = signal.physical, signal.digital
    return (high - low) / (top - bottom) if top != bottom else 0.0


@dataclass(frozen=True)
class _Records:
    header: Header

    def read(self, rows: Sequence[int], first: int, stop: int) -> tuple[Floats, Bools]:
        header, width = self.header, self.header.sample_bytes
        count = header.signals[rows[0]].count
        record, skip = divmod(first, count)
        records = map_bytes(
            header.path,
            header.header_bytes + record * header.record_bytes,
            (-(-stop // count) - record) * header.record_bytes,
        ).reshape(-1, header.record_bytes)

        values = np.empty((len(rows), stop - first))
        clipped = np.empty(values.shape, dtype=bool)
        for at, row in enumerate(rows):
            signal = header.signals[row]
            stored = records[:, signal.offset : signal.offset + count * width].reshape(-1)
            stored = stored[skip * width : (skip + stop - first) * width]
            if width == 2:
                digital = stored.view("<i2").astype(np.int32)
            else:
                top = stored[2::3].view(np.int8).astype(np.int32)
                digital = top << 16 | stored[1::3].astype(np.int32) << 8 | stored[::3]
            clipped[at] = (digital <= min(signal.digital)) | (digital >= max(signal.digital))
            if width == 3 and signal.label == "Status":  # its top byte is the amplifier's state
                values[at] = digital & _BIOSEMI_TRIGGER_BITS
            elif gain := _gain(signal):
                values[at] = (digital - signal.digital[0]) * gain + signal.physical[0]
            else:
                values[at] = digital
        return values, clipped
