"""Result tables: their leading columns, and CSV in which users' text stays text."""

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
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    write_file(path, safe.to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
