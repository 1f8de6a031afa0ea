"""Where builds and features are kept. Anything in that folder may be deleted."""

import os
from pathlib import Path


def cache_root() -> Path:
    """$EDGEFORECAST_CACHE, or else a folder in the user's cache."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edgeforecast"
    return Path(os.environ.get("EDGEFORECAST_CACHE") or home).absolute()
