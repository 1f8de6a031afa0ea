"""The folder that `evaluate -o` writes."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from edgeforecast.evaluation import Evaluation
from edgeforecast.io.documents import to_json
from edgeforecast.io.output import whole_folder, write_file
from edgeforecast.io.write_table import write_table


def write_evaluation(
    path: Path, evaluation: Evaluation, figures: Iterable[tuple[str, Figure]]
) -> None:
    """The scores as JSON, each table as CSV, and each figure as PNG."""
    with whole_folder(path) as folder:
        write_file(folder / "evaluation.json", to_json(evaluation.to_dict()))
        for name, table in {"patients": evaluation.patients, **evaluation.tables}.items():
            write_table(folder / f"{name}.csv", table)
        for name, figure in figures:
            figure.savefig(folder / f"{name}.png", dpi=110)
