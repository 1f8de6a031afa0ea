"""The registry of methods. A new method is a folder that defines `METHOD`, and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edgeforecast.errors import require_one_of

if TYPE_CHECKING:
    from edgeforecast.methods.base import Method

FOLDERS = {
    "probe": "probe",
}


def find_method(name: str) -> "Method[Any]":
    """The method of this name, imported on first use."""
    require_one_of("METHOD", name, FOLDERS)
    method: Method[Any] = import_module(f"{__name__}.{FOLDERS[name]}.method").METHOD
    return method
