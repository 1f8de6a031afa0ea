"""The main job from end to end, on virtual patients."""

import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import edgeforecast
from edgeforecast.cli import text
from edgeforecast.cli.command import Outcome, command
from edgeforecast.cli.options import output

DEVICE_EXTRA = ("capstone", "elftools", "unicorn", "ziglang")


@command()
def demo(
    folder: Annotated[Path, output("DIR", "Where the files go.")] = Path("demo-output"),
) -> Outcome:
    """Run the main job, end to end, on virtual patients."""
    from edgeforecast.report.files import write_profile

    cohort, model = folder / "cohort", folder / "model.json"
    emulated = all(map(find_spec, DEVICE_EXTRA))
    target = "cortex-m4" if emulated else "host"

    _step("Writing eight virtual patients")
    edgeforecast.synth("probe", cohort)
    _step("Evaluating, one patient held out at a time")
    data = {
        "evaluation": edgeforecast.evaluate("probe", cohort, output=folder / "evaluation").to_dict()
    }
    _step("Training and exporting")
    edgeforecast.train("probe", cohort).save(model)
    export = edgeforecast.export(model, folder / "export")
    _step(f"Validating the export on {target}")
    patient = cohort / "sub-01"
    data["validation"] = edgeforecast.validate(
        model, patient, target=target, export=export
    ).to_dict()
    if emulated:
        _step("Profiling")
        data["profile"] = edgeforecast.profile(model, patient, target=target).to_dict()
        write_profile(folder / "profile", data["profile"], None)

    summary = {
        "Forecast": " ".join([text.verdict(data["evaluation"]), *data["evaluation"]["caveats"]]),
        "Device": text.validation(data["validation"]),
        "Cost": text.bill(data["profile"])
        if emulated
        else "pip install '.[device]' adds emulated processors, with memory and battery life.",
        "Files": f"{folder}: {', '.join(sorted(path.name for path in folder.iterdir()))}",
    }
    said = "\n".join(
        textwrap.fill(line, 100, initial_indent=f"{label:<10}", subsequent_indent=" " * 10)
        for label, line in summary.items()
    )
    return Outcome(data | {"output": str(folder)}, said, data["validation"]["passed"])


def _step(message: str) -> None:
    print(f"{message}...", file=sys.stderr)
