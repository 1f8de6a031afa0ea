"""The `device` protocol: every number comes from the core, and none from later samples."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from edgeforecast.arrays import Floats, Records
from edgeforecast.dsp.fixed import flag_names, probabilities
from edgeforecast.methods.probe import core
from edgeforecast.methods.probe.forecaster import Forecaster, FourFloats
from edgeforecast.methods.probe.model import ProbeModel
from edgeforecast.methods.probe.patient import Patient
from edgeforecast.methods.probe.protocol import (
    HeldOut,
    Measured,
    Rows,
    fit_logistic,
    fit_rule,
    require_both_classes,
)
from edgeforecast.methods.probe.windows import QUIET_S
from edgeforecast.model import Training
from edgeforecast.scoring.alarms import AlarmRule

MIN_PRIOR_VARIANCE = 0.02**2
"""A standard deviation of 1.4 %, in log2 units."""


@dataclass(frozen=True)
class OnDevice(Measured):
    """A patient's probes, as the core's meter saw them."""

    thresholds: ClassVar = np.arange(95, 0, -1) / 100

    measurements: Records

    @classmethod
    def of(cls, patient: Patient) -> Self:
        cascade = core.filter_design(patient.mains_hz).quantised()
        meter = core.MeterConfig.of(patient.window, len(patient.montage.channels), cascade)
        return cls(patient, core.measure(meter, patient.epochs()))

    def table(self) -> pd.DataFrame:
        design = core.filter_design(self.patient.mains_hz)
        table = core.in_units(self.measurements, design, self.patient.settings.uv_per_step)
        return table.assign(flags=list(map(flag_names, self.measurements["meter_flags"].tolist())))

    def held_out(self, training: Sequence[Self], who: str) -> HeldOut:
        forecaster = fit(training, who)
        rule = AlarmRule(forecaster.threshold, forecaster.period_s)
        return HeldOut(self.rows(forecaster), self.forecast(forecaster), rule)

    def results(self, forecaster: Forecaster) -> Records:
        """What a device with this forecaster reports."""
        return core.forecast(forecaster.quantised(), self.patient.time_s, self.measurements)

    def rows(self, forecaster: Forecaster, field: str = "z", one: int = 2**16) -> Rows:
        """The probes with a forecast, and a fixed-point field of their results."""
        results = self.results(forecaster)
        issued = ~np.isnan(probabilities(results))
        return Rows(self.patient, issued, results[field][issued] / one)

    def forecast(self, forecaster: Forecaster) -> Floats:
        """The probability of each of `rows`."""
        probability = probabilities(self.results(forecaster))
        return probability[~np.isnan(probability)]


def fit(cohort: Sequence[OnDevice], who: str) -> Forecaster:
    """Learn the prior, the weights and the alarm rule, each from the core's own output."""
    forecaster = Forecaster.untrained(_interval_s(cohort), cohort[0].patient.settings.adapt_hours)
    unscaled = [each.rows(forecaster, "features", 2**24) for each in cohort]
    require_both_classes(unscaled, who)
    forecaster = replace(forecaster, prior_variance=_prior_variance(unscaled))

    rows = [each.rows(forecaster) for each in cohort]
    logistic = fit_logistic(rows)
    forecaster = replace(forecaster, weights=_four(logistic.weights), bias=logistic.bias)
    rule = fit_rule(rows, [each.forecast(forecaster) for each in cohort], OnDevice.thresholds)
    return replace(forecaster, threshold=rule.threshold, period_s=rule.period_s)


def train(cohort: Sequence[OnDevice], who: str, *, virtual: bool, seed: int) -> ProbeModel:
    """The model of a whole cohort."""
    forecaster, patients = fit(cohort, who), [each.patient for each in cohort]
    mains_hz = Counter(patient.mains_hz for patient in patients).most_common(1)[0][0]
    design = core.filter_design(mains_hz)
    channels = max(len(patient.montage.channels) for patient in patients)
    meter = core.MeterConfig.of(patients[0].window, channels, design.quantised())

    probes = [probe for patient in patients for probe in patient.probes]
    delays_s = [probe.second_s - probe.first_s for probe in probes if probe.second_s is not None]
    paired = patients[0].window.after_second or len(delays_s) >= len(probes) / 2
    return ProbeModel(
        training=Training(
            digests=tuple(patient.recording.digest() for patient in patients),
            seizures=sum(each.rows(forecaster).timeline.seizures for each in cohort),
            virtual=virtual,
            seed=seed,
        ),
        settings=replace(patients[0].settings, mains_hz=mains_hz),
        interval_s=_interval_s(cohort),
        second_pulse_s=round(float(np.median(delays_s)), 3) if paired else None,
        filter=design,
        forecaster=forecaster,
        quantised=core.ProbeConfig(meter, forecaster.quantised()),
    )


def _interval_s(cohort: Sequence[OnDevice]) -> int:
    return round(max(float(np.median([each.patient.interval_s for each in cohort])), QUIET_S))


def _prior_variance(patients: Sequence[Rows]) -> FourFloats:
    """How much each feature varies between seizures, in the median patient."""
    interictal = [rows.features[rows.labels == 0] for rows in patients]
    variances = [features.var(axis=0) for features in interictal if len(features)]
    return _four(np.maximum(np.median(variances, axis=0), MIN_PRIOR_VARIANCE))


def _four(values: Floats | Sequence[float]) -> FourFloats:
    a, b, c, d = map(float, values)
    return a, b, c, d
