"""The processors that run the firmware."""

from abc import ABC, abstractmethod
from pathlib import Path

from firmware_sim.bench import Bench, RunOverError
from firmware_sim.board import DEFAULT_BOARDS, Board
from firmware_sim.flash import PowerCutError
from firmware_sim.manifest import Export

TARGETS = ("host", *DEFAULT_BOARDS, "micropython")


class Processor(ABC):
    """Something that runs a C image against a bench."""

    def run(self, bench: Bench) -> None:
        """Run until the bench's subject has no more rounds, starting again after a power cut."""
        while True:
            try:
                self.run_from_reset(bench)
            except PowerCutError:
                continue
            except RunOverError:
                return

    @abstractmethod
    def run_from_reset(self, bench: Bench) -> None:
        """Run until the bench raises."""


def load_processor(target: str, image: Path, export: Export, board: Board) -> Processor:
    """The processor of a C target, with its image loaded."""
    if target == "host":
        from firmware_sim.targets.host import Host

        return Host(image)
    from firmware_sim.targets.emulator import Emulator

    return Emulator(image, export, board)
