"""The folders that `evaluate -o` and `profile -o` write."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from edgeforecast.evaluation import Evaluation
from edgeforecast.io.documents import to_json
from edgeforecast.io.output import whole_folder, write_file
from edgeforecast.io.write_table import write_table
from edgeforecast.report.sweep import sweep_figure

DPI = 110


def write_evaluation(
    path: Path, evaluation: Evaluation, figures: Iterable[tuple[str, Figure]]
) -> None:
    """The scores as JSON, each table as CSV, and each figure as PNG."""
    with whole_folder(path) as folder:
        write_file(folder / "evaluation.json", to_json(evaluation.to_dict()))
        for name, table in {"patients": evaluation.patients, **evaluation.tables}.items():
            write_table(folder / f"{name}.csv", table)
        for name, figure in figures:
            figure.savefig(folder / f"{name}.png", dpi=DPI)


def write_profile(path: Path, profile: dict[str, Any], sweep: pd.DataFrame | None) -> None:
    """The profile as JSON, and a sweep as CSV and PNG."""
    with whole_folder(path) as folder:
        write_file(folder / "profile.json", to_json(profile))
        if sweep is not None:
            write_table(folder / "sweep.csv", sweep)
            sweep_figure(sweep).savefig(folder / "sweep.png", dpi=DPI)
