"""Result tables: their leading columns, and CSV in which users' text stays text."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from edgeforecast.arrays import Floats
from edgeforecast.io.output import write_file

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def timed_table(patient: str, start: datetime | None, time_s: Floats) -> pd.DataFrame:
    """The columns `patient`, `time_s` and, where the clock is known, `timestamp`."""
    table = pd.DataFrame({"patient": patient, "time_s": time_s})
    if start is not None:
        moments = (start + timedelta(seconds=seconds) for seconds in time_s.tolist())
        table["timestamp"] = [moment.isoformat(timespec="milliseconds") for moment in moments]
    return table


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    write_parts(path, [table])


def write_parts(path: Path, parts: Iterable[pd.DataFrame]) -> int:
    """Write tables with the same columns as one, holding one at a time, and count the rows."""
    rows: list[int] = []

    def texts() -> Iterator[str]:
        for part in parts:
            yield _safe(part).to_csv(index=False, header=not rows, lineterminator="\n")
            rows.append(len(part))

    write_file(path, texts())
    return sum(rows)


def _safe(table: pd.DataFrame) -> pd.DataFrame:
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    return safe


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
