"""Pictures of a profile: where the energy goes, and skill against power."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from edgeforecast.report import style


def energy_figure(profile: dict[str, Any]) -> Figure:
    """A bar for each consumer."""
    energy, total = profile["energy_uj"], profile["energy_uj_per_forecast"]
    figure = style.blank(2.2, "Modelled energy from one forecast to the next", ())
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    bars = axes.barh([part.replace("_", " ") for part in energy], energy.values(), color=style.BLUE)
    axes.bar_label(bars, [f"{uj / total:.0%}" for uj in energy.values()], padding=3)
    axes.set(xlabel="µJ")
    axes.invert_yaxis()
    return figure


def sweep_figure(table: pd.DataFrame, caveats: Sequence[str]) -> Figure:
    """A point for each variant, coloured by its first setting. The best ones are named."""
    *settings, skill = table.columns[: table.columns.get_loc("p_value")]
    figure = style.blank(5.0, "Held-out skill against modelled power", caveats)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    best = table[table["best"]]
    axes.step(best["power_uw"], best[skill], where="post", label="best so far", **style.GUIDE)
    for (value, part), (colour, marker) in zip(
        table.groupby(settings[0]), style.SERIES, strict=False
    ):
        label = f"{settings[0]} {value}"
        axes.scatter(part["power_uw"], part[skill], color=colour, marker=marker, label=label)
    crowded = best["power_uw"].shift(-1) < 1.05 * best["power_uw"]  # a better one is just beside
    for row in best[~crowded].to_dict("records"):
        name = ", ".join(str(row[setting]) for setting in settings)
        at = (row["power_uw"], row[skill])
        axes.annotate(name, at, xytext=(6, 3), textcoords="offset points", fontsize=8)
    axes.set(xlabel=f"mean power, µW (labels: {', '.join(settings)})", ylabel=skill)
    style.legend(figure, axes)
    return figure
