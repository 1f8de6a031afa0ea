"""Files in, recordings out: the only part of the package that knows a file format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

from edgeforecast.io.options import ReadOptions

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from edgeforecast.io.recording import Recording

__all__ = ["ReadOptions", "Source", "read_patients"]

Source: TypeAlias = Union[str, os.PathLike[str], "BaseRaw", "Recording"]

_UNSET = ReadOptions()


def read_patients(inputs: Sequence[Source], options: ReadOptions = _UNSET) -> list[Recording]:
    """One recording for each patient, in the order given.

    An input is a BIDS root (a cohort), a folder (one patient), a file (one patient) or an MNE
    `Raw`. The signal stays on disk until `Recording.read` asks for a window of it.

    Raises `InputError` for what cannot be read, and warns with `InputWarning` of whatever was
    left out or assumed.
    """
    from edgeforecast.io.patients import open_patients

    return open_patients(inputs, options)
