from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from edgeforecast.scoring.alarms import AlarmRule, Alarms, Timeline, best_rule
from edgeforecast.scoring.baselines import baseline_features
from edgeforecast.scoring.metrics import brier_skill, mean_metrics, roc_auc
from edgeforecast.scoring.seizures import lead_seizures, preictal_labels
from edgeforecast.scoring.surrogates import shift_test

TIME_S = 300.0 * np.arange(20)


def alarms(high_rows, onsets_s, rule=AlarmRule(0.5, 1200)):  # noqa: B008
    probability = np.isin(np.arange(20), high_rows) * 0.5
    return Alarms.raised(Timeline.of(TIME_S, np.array(onsets_s), 1800), probability, rule)


def test_an_alarm_starts_on_the_threshold_and_restarts_only_after_its_period():
    assert np.flatnonzero(alarms([2, 4, 6], []).on).tolist() == [2, 3, 4, 5, 6, 7, 8, 9]
    assert np.flatnonzero(alarms([2, 5], []).on).tolist() == [2, 3, 4, 5]


def test_metrics_of_a_worked_example():
    # The alarm covers 600-1800 s. One seizure is inside, one just after, one out of reach.
    assert alarms([2], [1700, 1800, 9000]).metrics() == pytest.approx(
        {"sensitivity": 0.5, "time_in_warning": 0.2, "ioc": 0.3, "horizon_min": 1100 / 60}
    )


def test_no_seizure_means_no_sensitivity():
    scores = alarms([2], [-5]).metrics()
    assert np.isnan([scores["ioc"], scores["sensitivity"], scores["horizon_min"]]).all()


@given(st.sets(st.integers(0, 19)), st.integers(1, 5999), st.integers(0, 19))
def test_a_shift_scores_as_the_moved_seizure_would(high_rows, onset_s, shift):
    moved = alarms(list(high_rows), [(onset_s + 300 * shift) % 6000])
    shifted = alarms(list(high_rows), [onset_s]).shifted_ioc()
    assert shifted[shift] == pytest.approx(moved.metrics()["ioc"])
    assert shifted.mean() == pytest.approx(0)


def test_the_search_finds_the_planted_rule():
    probability = np.full(20, 0.3)
    probability[10] = 0.6
    timeline = Timeline.of(TIME_S, np.array([4000.0]), 1800)
    found = best_rule([(timeline, probability)], np.array([0.7, 0.5, 0.2]), [600, 1200, 2400])
    assert found == AlarmRule(0.5, 1200)


def test_the_shift_test_gives_the_chance_of_so_many_hits():
    hit_a_quarter_of_the_time = np.array([1.0, 0, 0, 0])
    p = shift_test([hit_a_quarter_of_the_time] * 2, np.random.default_rng(0))
    assert p == pytest.approx(1 / 16, abs=0.01)


def test_probability_scores_match_scikit_learn():
    rng = np.random.default_rng(0)
    probability = rng.integers(0, 10, 300) / 10
    outcome = (rng.random(300) < probability) * 1.0
    brier, flat = (metrics.brier_score_loss(outcome, p) for p in (probability, np.full(300, 0.4)))
    assert roc_auc(probability, outcome) == pytest.approx(
        metrics.roc_auc_score(outcome, probability)
    )
    assert brier_skill(probability, outcome, 0.4) == pytest.approx(1 - brier / flat)
    assert np.isnan(
        [roc_auc(probability, outcome * 0), brier_skill(probability, outcome * 0, 1)]
    ).all()


def test_a_mean_skips_what_is_undefined():
    assert mean_metrics([{"a": 1.0}, {"a": np.nan}, {"a": 2.0}]) == {"a": 1.5}


def test_only_lead_seizures_have_a_preictal_period():
    onsets_s = np.array([10.0, 12, 14, 30])
    assert lead_seizures(onsets_s, 3).tolist() == [10, 30]
    labels = preictal_labels(onsets_s, np.array([6.0, 8, 11, 13, 16, 18, 29]), 3)
    np.testing.assert_array_equal(labels, [0, 1, np.nan, np.nan, np.nan, 0, 1])


def test_baselines_use_earlier_seizures_only_and_a_known_clock():
    time_s, onsets_s = np.array([0.0, 100, 21600]), np.array([50.0, 100, 200])
    features = baseline_features(time_s, onsets_s, datetime(2020, 1, 1, 18), (1000,))
    assert np.expm1(features["recent_seizure_rate"][:, 0]) == pytest.approx([0, 1, 0])
    assert features["time_of_day"][2] == pytest.approx([0, 1])
    assert "time_of_day" not in baseline_features(time_s, onsets_s, None, (1000,))
