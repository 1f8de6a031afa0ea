"""Replays a feed of test samples through an exported module, and prints its telemetry.

Usage: micropython fw_replay.py EXPORT_FOLDER NAME FEED [trust]

`trust` skips the check of the model, as EF_TRUST_MODEL does in C.
"""

import binascii
import struct
import sys

BOOT = 1
CHUNK_FRAMES = 16


def replay(folder: str, name: str, feed_path: str, trust: bool) -> None:
    sys.path.insert(0, folder)
    model = __import__(name)
    device, sequence = model.device(), 0
    device.intact |= trust
    with open(feed_path, "rb") as feed:  # noqa: PTH123
        while header := feed.read(16):
            _, now_s, prior, frames = struct.unpack("<4sIiI", header)
            device.begin(prior)
            for at in range(0, frames, CHUNK_FRAMES):
                count = min(frames - at, CHUNK_FRAMES) * model.CHANNELS
                device.feed(struct.unpack(f"<{count}h", feed.read(2 * count)))
            sequence += 1
            frame = struct.pack("<5I", model.CRC, sequence, 0, now_s, BOOT if sequence == 1 else 0)
            frame += device.finish(now_s).pack()
            frame += struct.pack("<I", binascii.crc32(frame))
            print("@EF1:" + frame.hex().upper())


replay(sys.argv[1], sys.argv[2], sys.argv[3], "trust" in sys.argv[4:])
