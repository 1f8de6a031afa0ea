"""Whether files are still what they were, told without reading them."""

import os
from collections.abc import Iterable
from pathlib import Path
from time import time_ns

_SECOND_NS = 10**9
_FINE_TICK_NS, _COARSE_TICK_NS = _SECOND_NS // 20, 2 * _SECOND_NS


def file_identity(paths: Iterable[Path]) -> str | None:
    """Text that any later change to the files alters, even one that restores size and mtime.

    None if a file is gone, or changed so lately that a further change could get the same stamp.
    """
    now_ns, stamps = time_ns(), []
    for path in paths:
        try:
            stat = path.stat()
        except OSError:
            return None
        for changed_ns in (stat.st_mtime_ns, stat.st_ctime_ns):
            tick_ns = _FINE_TICK_NS if changed_ns % _SECOND_NS else _COARSE_TICK_NS
            if abs(now_ns - changed_ns) < tick_ns:
                return None
        place = os.path.realpath(path)
        stamps.append((place, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    return repr(stamps)
