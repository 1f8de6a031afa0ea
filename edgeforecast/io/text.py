"""Text from bytes whose encoding nobody wrote down."""

import codecs


def decode(data: bytes) -> str:
    """UTF-16 where the bytes show it, else UTF-8 where that is valid, else Windows Latin-1."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if data[1:4:2] == b"\0\0":
        return data.decode("utf-16-le", errors="replace")
    if data[0:3:2] == b"\0\0":
        return data.decode("utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
