"""What the models of all methods have in common."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from edgeforecast._version import __version__
from edgeforecast.errors import InputError
from edgeforecast.io.model_file import write_model

if TYPE_CHECKING:
    import pandas as pd

    from edgeforecast.device import Deployment, Program
    from edgeforecast.io.inputs import Inputs


@dataclass(frozen=True)
class Training:
    """Where a model came from. It holds no name or id of any patient."""

    digests: tuple[str, ...]
    """A SHA-256 for each patient."""
    seizures: int
    virtual: bool
    seed: int
    library_version: str = __version__


@dataclass(frozen=True)
class Model(ABC):
    """A trained model. `method` and `save` are public; the rest belongs to each method."""

    method: ClassVar[str]
    training: Training

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON."""
        write_model(Path(path), self.method, self)

    @abstractmethod
    def check(self) -> None:
        """Raise `InputError` unless the model is sound."""

    @abstractmethod
    def predict(self, inputs: "Inputs") -> "pd.DataFrame":
        """The model's output for every patient."""

    def adapted(self, options: dict[str, Any]) -> Self:
        """The model with the settings that may differ from patient to patient, such as channels."""
        if options:
            raise InputError(f"a {self.method} model takes no {flags_of(options)}. Leave it out.")
        return self

    def program(self) -> "Program":
        """The model as a device runs it."""
        raise self._host_only()

    def deployments(self, inputs: "Inputs") -> "list[Deployment]":
        """For each patient, the program and what the device would be fed."""
        raise self._host_only()

    def _host_only(self) -> InputError:
        return InputError(
            f"the {self.method} method is for the host, and has no device form. Use `predict`."
        )


def flags_of(options: Any) -> str:
    """Keyword names as command-line flags, for messages."""
    return ", ".join(f"--{name.replace('_', '-')}" for name in options)
