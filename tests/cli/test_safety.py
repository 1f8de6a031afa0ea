"""Slips at the command line that must lose nothing, and must not pass in silence."""

import shutil

import numpy as np
import pytest

import edgeforecast
from edgeforecast import InputError, InputWarning
from tests.signals import as_raw, red_noise


@pytest.fixture
def here(probe_cohort, probe_model, tmp_path, monkeypatch):
    shutil.copy(probe_model, tmp_path)
    (tmp_path / "cohort").symlink_to(probe_cohort)
    (tmp_path / "seizures.csv").write_text("patient,onset\nsub-01,20000\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("predict model.json cohort/sub-01 -o ./model.json", "is an input"),
        ("evaluate probe cohort --events seizures.csv -o .", "seizures.csv: is an input"),
        ("simulate model.json cohort -o log --table log", "Two outputs"),
        ("simulate model.json cohort --hours 1 -o log", "describe a closed loop"),
        ("features probe cohort -o x.xlsx", "written as CSV"),
        ("features probe cohort --exclude A1 --exclude A2 -o x.csv", "--exclude is given 2 times"),
    ],
)
def test_a_slip_is_refused_and_changes_no_file(cli, here, line, words):
    before, result = contents(here), cli(*line.split())
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert contents(here) == before


def test_an_export_replaces_its_own_files_and_no_others(here):
    folder = edgeforecast.export("model.json", "out")
    (folder / "notes.txt").write_text("mine")
    edgeforecast.export("model.json", folder, name="second")
    assert sorted(path.name for path in folder.glob("[mns]*.[ht]*")) == ["notes.txt", "second.h"]
    (folder / "main.c").write_text("mine")
    before = contents(folder)
    with pytest.raises(InputError, match=r"main\.c: is yours"):
        edgeforecast.export("model.json", folder)
    assert contents(folder) == before


def test_firmware_that_could_never_stimulate_is_not_exported(cli, here):
    result = cli("export", "model.json", "-o", "out", "--firmware", "--current-ma", 5)
    assert (result.exit_code, "63.3 uC/cm2" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("file", "before", "after", "words"),
    [
        ("model.h", "CHANNELS 5", "CHANNELS 1", "stage header: MODEL_CHANNELS is 1"),
        ("firmware/fw_app.c", "adc_buffer[half], frames", "adc_buffer[0], frames", "stage input"),
    ],
)
def test_validate_tests_the_folder_as_it_is(cli, here, file, before, after, words):
    path = edgeforecast.export("model.json", "out", firmware=True) / file
    path.write_text(path.read_text().replace(before, after))
    result = cli("validate", "model.json", "cohort/sub-01", "--export", "out")
    assert (result.exit_code, words in result.stdout) == (1, True)


def test_a_board_that_stops_early_does_not_pass_in_silence(cli, here):
    lines = edgeforecast.simulate("model.json", "cohort/sub-01").log.splitlines(keepends=True)
    for kept, status, words in ((2, 1, "none of the input's forecasts"), (40, 0, "under half")):
        (here / "log").write_bytes(b"".join(lines[:kept]))
        result = cli("validate", "model.json", "cohort/sub-01", "--log", "log")
        assert (result.exit_code, words in result.output) == (status, True)


def test_several_patients_can_be_picked(probe_cohort):
    picked = edgeforecast.inspect(probe_cohort, patient="sub-03, sub-01").patients
    assert [patient.id for patient in picked] == ["sub-01", "sub-03"]


def test_a_named_dead_channel_is_pointed_out(probe_model):
    samples = red_noise(np.random.default_rng(0), (2, 60 * 256)) * [[1], [0]]
    with pytest.warns(InputWarning) as caught:
        edgeforecast.predict(probe_model, as_raw(samples, 256, [5, 25, 45]), channels="C1,C2")
    said = " ".join(str(each.message) for each in caught)
    assert "C2 is named" in said
    assert "3 of 3 probes are flagged, most as flat" in said
    assert "gives no forecast" in said


def test_events_in_memory_get_a_message(probe_cohort):
    with pytest.raises(InputError, match="path of a table, not a list"):
        edgeforecast.inspect(probe_cohort, events=[100.0])
