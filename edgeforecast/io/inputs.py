"""The inputs of one command, which each method opens in the form that it needs."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from edgeforecast.errors import InputError
from edgeforecast.io import ReadOptions, Source, read_patients
from edgeforecast.io.recording import Recording


@dataclass(frozen=True)
class Inputs:
    """Files, folders or MNE objects, with what the user has said about them."""

    sources: tuple[Source, ...]
    options: ReadOptions = field(default_factory=ReadOptions)
    patient: str | None = None
    """Keep only the patient with this id."""

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths)) or "the given data"

    @property
    def paths(self) -> list[Path]:
        """The sources that are on disk."""
        return [Path(source) for source in self.sources if isinstance(source, str | os.PathLike)]

    @property
    def virtual(self) -> bool:
        """Whether any source lies in a cohort that `synth` wrote."""
        folders = (at for path in self.paths for at in (path, *path.resolve().parents[:4]))
        return any(_written_by_synth(folder / "dataset_description.json") for folder in folders)

    def recordings(self) -> list[Recording]:
        """One recording for each patient."""
        recordings = read_patients(self.sources, self.options)
        return [recordings[index] for index in self.chosen([each.id for each in recordings])]

    def chosen(self, ids: list[str]) -> list[int]:
        """The positions of the patients to keep."""
        if self.patient is None:
            return list(range(len(ids)))
        if self.patient not in ids:
            raise InputError(
                f"{self}: has no patient {self.patient!r}. Give --patient one of {', '.join(ids)}."
            )
        return [ids.index(self.patient)]


def _written_by_synth(description: Path) -> bool:
    try:
        return bool(
            json.loads(description.read_bytes())["GeneratedBy"][0]["Name"] == "edgeforecast"
        )
    except (OSError, ValueError, LookupError, TypeError):
        return False
