"""Results in words, from the same dictionaries that `--json` prints."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from edgeforecast.report import verdicts
from edgeforecast.report.verdicts import Data


def table(rows: Sequence[Data]) -> str:
    """Aligned columns under the keys of the first row; a missing value is a dash."""
    cells = [list(rows[0]), *([_cell(row.get(key)) for key in rows[0]] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in cells
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}"
    return "-" if value is None else str(value)


def _some(items: Iterable[object], most: int = 12) -> str:
    names = list(map(str, items))
    return (
        ", ".join(names[:most]) + f", and {len(names) - most} more" * (len(names) > most) or "none"
    )


def _counts(counts: Mapping[str, object]) -> str:
    return _some(f"{name} ({count})" for name, count in counts.items())


def inspection(data: Data) -> str:
    """A paragraph for each patient."""
    paragraphs = []
    for patient in data["patients"]:
        duration_s = patient["duration_s"]
        length = f"{duration_s / 3600:.1f} h" if duration_s > 7200 else f"{duration_s:.1f} s"
        facts = {
            "read as": patient["read_as"],
            "start": patient["start"] or "unknown",
            "duration": f"{length}, with {len(patient['gaps'])} gap(s)",
            "channels": _some(patient["channels"]),
            "rates, Hz": _some(f"{rate:g}" for rate in patient["rates_hz"]),
            "left out": _counts(patient["left_out"]),
            "pulses": patient["pulses"],
            "sites": _some(patient["sites"]),
            "seizures, s": _some(f"{onset:.0f}" for onset in patient["seizures"]),
            "unused labels": _counts(patient["unused_labels"]),
        }
        if changes := patient["settings_changes"]:
            facts["settings, s"] = _some(f"{change:.0f}" for change in changes)
        heading = patient["id"] + ("" if patient["has_signal"] else " (metadata only, no signal)")
        paragraphs.append("\n".join([heading, *(f"  {k:<14}{v}" for k, v in facts.items())]))
    return "\n\n".join(paragraphs)


def evaluation(data: Data) -> str:
    """Each patient, the mean and the baselines in one table, then the verdict."""
    metrics = list(data["mean"])
    rows = [
        {"patient": row["id"]} | {key: row.get(key) for key in metrics} for row in data["patients"]
    ]
    rows.append({"patient": "mean"} | data["mean"])
    rows += [{"patient": f"baseline: {name}"} | means for name, means in data["baselines"].items()]
    heading = f"{data['method']}, {data['protocol']} protocol, held-out data"
    others = [
        table([{title: name} | means for name, means in study.items()])
        for title, study in data["studies"].items()
        if _is_scoreboard(study, metrics)
    ]
    others += [
        f"{title}\n{table(study)}"
        for title, study in data["studies"].items()
        if isinstance(study, list) and study and isinstance(study[0], Mapping)
    ]
    tables = "\n\n".join([table(rows), *others])
    return "\n".join([heading, tables, *map(str, verdicts.forecast(data)), *data["caveats"]])


def _is_scoreboard(study: object, metrics: list[str]) -> bool:
    """Whether a study is other forecasters by name, each with the evaluation's own metrics."""
    rows = list(study.values()) if isinstance(study, Mapping) else []
    return bool(rows) and all(isinstance(row, Mapping) and list(row) == metrics for row in rows)


def simulation(data: Data) -> str:
    """What the telemetry holds."""
    return (
        f"{data['frames']} frames from {data['target']}: {data['forecasts']} forecasts, "
        f"{data['frames_in_alarm']} in alarm.\n"
        f"Flags: {_counts(data['flags'])}. Events: {_counts(data['events'])}."
    )


def validation(data: Data) -> str:
    """The verdict, and the first difference if there is one."""
    lines = [f"{'Passed' if data['passed'] else 'FAILED'}. {verdicts.device(data)}"]
    if data["frames_missing"] or data["frames_damaged"] or data["resets"]:
        lines.append(
            f"{data['frames_missing']} round(s) have no frame, {data['frames_damaged']} frame(s) "
            f"are damaged, and the device restarted {data['resets']} time(s)."
        )
    return "\n".join(lines)


def wrote(folder: Path | None) -> str:
    """A closing line, if there is a report."""
    return f"\nWrote {folder / 'report.html'}" if folder else ""


def profile(data: Data) -> str:
    """Stages, memory and energy, each marked as counted or modelled."""
    total_uj, figures = data["energy_uj_per_forecast"], data["board_figures"]
    memory = [
        {"memory": name, "core": data[f"{key}_bytes"], "whole image": data[f"image_{key}_bytes"]}
        for name, key in (("RAM", "ram"), ("flash", "flash"))
    ]
    energy = [
        {"energy": part, "uJ": uj, "share": f"{uj / total_uj:.0%}"}
        for part, uj in data["energy_uj"].items()
    ]
    others = [{"alternative": name} | costs for name, costs in data["alternatives"].items()]
    assumed = (f"{k} = {v['value']:g}" for k, v in figures.items() if v["standing"] == "assumed")
    return "\n".join(
        [
            f"{data['board']} ({data['target']}), mean of {data['forecasts_traced']} forecasts",
            "\nInstructions are counted; cycles and latency are modelled.",
            table([{"stage": name} | costs for name, costs in data["stages"].items()]),
            f"Longest from the last sample to the decision: {data['latency_ms']:.2f} ms.",
            f"\nBytes are counted, with a measured peak stack ({data['stack_bytes']} in the core).",
            table(memory),
            "\nEnergy from one forecast to the next is modelled.",
            table(energy),
            f"Assumed: {_some(assumed, 20)}.",
            *(["\n" + table(others)] if others else []),
            *(["\n" + table(data["sweep"]), *data["caveats"]] if "sweep" in data else []),
            "",
            *(f"{'FAILED. ' * (each.good is False)}{each}" for each in verdicts.cost(data)),
        ]
    )
