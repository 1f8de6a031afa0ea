"""A file of each stored format version. They are never written again, only added to."""

from pathlib import Path

import pytest

import edgeforecast
from edgeforecast.device import Deployment, GoldenEpoch
from edgeforecast.implant.rig import Rig, rounds_of
from edgeforecast.implant.validation import validate_log
from firmware_sim.bench import Bench
from firmware_sim.build import build
from firmware_sim.subjects import Replay
from firmware_sim.targets.host import Host
from firmware_sim.telemetry import parse

HERE = Path(__file__).parent
EPOCHS = [GoldenEpoch(600 * (index + 1), 507, 7, 12 + index % 3).expand(5) for index in range(25)]
"""The telemetry and the flash are of a device that was fed all but the last of these."""


@pytest.fixture(scope="module")
def program():
    return edgeforecast.load_model(HERE / "model-1.json").program()


def run_firmware(program, epochs, flash=b""):
    rig = Rig.choose("host", None, None)
    with rig.exported(program) as export:
        bench = Bench(export, Replay(rounds_of(epochs)))
        bench.flash.content[:] = flash
        Host(build(export, "host", rig.board)).run(bench)
    return bench


def test_model_1_still_gives_the_integers_of_telemetry_1(program):
    validation = validate_log(HERE / "telemetry-1.log", Deployment("", None, program, EPOCHS[:-1]))
    assert (validation.passed, validation.rounds, validation.forecasts) == (True, 24, 12)


def test_a_device_resumes_from_checkpoint_1(program):
    bench = run_firmware(program, EPOCHS[-1:], (HERE / "checkpoint-1.bin").read_bytes())
    (frame,) = parse(bench.uart, program.result.itemsize).frames
    assert (frame.resumed, frame.result) == (24, program.run(EPOCHS)[-1].tobytes())
