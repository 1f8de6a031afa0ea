"""The conclusions in plain words, for the terminal and the page alike.

Each takes the dictionary that its command prints with `--json`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Data = Mapping[str, Any]

SIGNIFICANCE = 0.05
NAMES = {
    "ioc": "improvement over chance",
    "roc_auc": "ROC AUC",
    "auc_stiw": "AUC of sensitivity against time in warning",
    "youden": "Youden index",
}


@dataclass(frozen=True)
class Verdict:
    """One conclusion, and the figures that it rests on."""

    good: bool | None
    """None where the figures do not settle it, or there is nothing to settle."""
    claim: str
    evidence: str

    def __str__(self) -> str:
        return f"{self.claim}. {self.evidence}"


def in_words(key: str) -> str:
    """A metric or baseline as it is said."""
    return NAMES.get(key, key.replace("_", " "))


def forecast(evaluation: Data) -> list[Verdict]:
    """Against chance, and against the best baseline."""
    name, value = next(iter(evaluation["mean"].items()))
    (low, high), p_value = evaluation["interval"], evaluation["p_value"]
    if value is None or p_value is None:
        return [Verdict(None, "Not scored", f"The {in_words(name)} is undefined for these data.")]
    spread = (
        "one patient, so no interval" if low is None else f"95 % interval {low:.2f} to {high:.2f}"
    )
    above = p_value < SIGNIFICANCE
    verdicts = [
        Verdict(
            above,
            "Better than chance" if above else "Not shown to be better than chance",
            f"Mean {in_words(name)} is {value:.2f} ({spread}); surrogate p = {p_value:.2g}.",
        )
    ]
    scores = {key: means.get(name) for key, means in evaluation["baselines"].items()}
    if rivals := [(score, key) for key, score in scores.items() if score is not None]:
        score, rival = max(rivals)
        evidence = f"The best, {in_words(rival)}, has {score:.2f}"
        if value <= score:
            verdicts.append(Verdict(False, "No better than the baselines", f"{evidence}."))
        elif low is not None and low > score:
            verdicts.append(Verdict(True, "Better than the baselines", f"{evidence}."))
        else:
            doubt = "." if low is None else ", which lies within that interval."
            verdicts.append(
                Verdict(None, "Ahead of the baselines, but not surely", evidence + doubt)
            )
    return verdicts


def findings(evaluation: Data) -> dict[str, Any]:
    """The further results that are a value or a row of values; the longer ones have tables."""

    def is_short(value: object) -> bool:
        parts = value.values() if isinstance(value, dict) else [value]
        return not any(isinstance(part, dict | list) for part in parts)

    return {in_words(k): v for k, v in evaluation.get("studies", {}).items() if is_short(v)}


def device(validation: Data) -> Verdict:
    """Whether the device is the host's equal."""
    where = "in the log" if validation["target"] == "log" else f"(target {validation['target']})"
    if found := validation["first_difference"]:
        probe = f"probe {found['probe']} ({found['patient']}, {found['time_s']:.0f} s)"
        return Verdict(
            False,
            f"The device differs from the host {where}",
            f"First difference: {found['patient'] if found['probe'] is None else probe}, "
            f"stage {found['stage']}: {found['detail']}.",
        )
    error = validation["max_probability_error"]
    exact = f"Bit-exact over {validation['rounds']} rounds with {validation['forecasts']} forecasts"
    if validation["passed"]:
        evidence = f"{exact}, and within {error:.1e} of the float reference."
        return Verdict(True, f"The device equals the host {where}", evidence)
    how = "on which rounds have a forecast" if error is None else f"by {error:.2g} in probability"
    return Verdict(
        False, "The core departs from the float reference", f"{exact}, but they differ {how}."
    )


def cost(profile: Data) -> list[Verdict]:
    """Whether the model fits its board and budgets, and how long the battery lasts."""
    figures = profile["board_figures"]
    return [
        Verdict(
            True,  # an image that does not fit has no profile
            f"It fits the board {profile['board']}",
            f"The core takes {profile['ram_bytes']} B of RAM, {profile['flash_bytes']} B of flash "
            f"and {profile['instructions_per_forecast']} instructions a forecast (counted).",
        ),
        Verdict(
            None,
            f"The battery lasts {profile['battery_years']:.1f} years",
            f"That is {figures['battery_mah']['value']:g} mAh at "
            f"{profile['energy_uj_per_forecast']:.0f} uJ a forecast (modelled).",
        ),
        *(Verdict(False, "Over budget", f"The {reason}.") for reason in profile["over_budget"]),
    ]


def of_all(data: Data) -> list[Verdict]:
    """The verdicts of whichever of `evaluation`, `validation` and `profile` are present."""
    return [
        *(forecast(data["evaluation"]) if "evaluation" in data else ()),
        *([device(data["validation"])] if "validation" in data else ()),
        *(cost(data["profile"]) if "profile" in data else ()),
    ]
