import numpy as np
import pytest
from cleaning.small import N_TRIALS, NAMES, STATISTICAL, clean, dropped, during, field, points

from eegstudy.errors import StudyError

EYES = {"names": [*NAMES, "VEOG"], "channels": {"montage": "biosemi32", "eog": ["VEOG"]}}
FRONT = np.exp(3 * (points()[:, 1] - 1))
PARIETAL = np.exp(3 * (points() @ points()[NAMES.index("Pz")] - 1))


def with_eyes(sign=1):
    """Brain with a parietal ERP, and eyes. Blinks tend to follow the event, and spread less than movements do."""
    rng, brain = np.random.default_rng(3), np.vstack([field(), np.zeros(8200)])
    blinks, gaze = np.zeros(8200), rng.normal(0, 25, 200)[np.cumsum(rng.random(8200) < 0.01)]
    for trial in range(1, N_TRIALS + 1):
        brain[:-1, during(trial, 0.2, 0.5)] += 12 * PARIETAL[:, None] * np.hanning(30)
        if rng.random() < 0.4:
            start = rng.integers(0, 45) / 100
            blinks[during(trial, start, start + 0.3)] += rng.uniform(200, 400) * np.hanning(30)
    brain[-1] = rng.normal(0, 2, 8200)
    return brain, np.outer([*0.4 * FRONT, sign], blinks) + np.outer([*0.7 * FRONT, sign], gaze)


@pytest.mark.parametrize("sign", [1, -1])
def test_blinks_lose_nine_tenths_and_the_erp_stays(tmp_path, sign):
    brain, eyes = with_eyes(sign)
    truth, dirty = (clean(tmp_path, signal, **EYES).signal[:, :-1] for signal in (brain, brain + eyes))
    trials = clean(tmp_path, brain + eyes, eog_regression=True, **EYES)
    assert np.abs(trials.signal[:, :-1] - truth).max() < 0.1 * np.abs(dirty - truth).max()
    erp, expected = (signal[:, NAMES.index("Pz"), 50:60].mean() for signal in (trials.signal, truth))
    assert erp == pytest.approx(expected, rel=0.1)
    weights = {
        row["activity"]: sign * row["weight"] / FRONT[0] for row in trials.eog_weights if row["channel"] == "Fp1"
    }
    assert weights == pytest.approx({"blink": 0.4, "movement": 0.7}, abs=0.04)


def test_an_erp_that_coincides_with_the_eyes_own_is_not_taken_for_them(tmp_path):
    brain, _ = with_eyes()
    for trial in range(1, N_TRIALS + 1):
        brain[-1, during(trial, 0.2, 0.5)] += 30 * np.hanning(30)
    brain[-1] += np.repeat(np.random.default_rng(0).normal(0, 20, 820), 10)
    erps = [
        clean(tmp_path, brain, eog_regression=on, **EYES).signal[:, NAMES.index("Pz"), 50:60].mean()
        for on in (True, False)
    ]
    assert erps[0] == pytest.approx(erps[1], rel=0.1)


def test_statistical_control_does_not_find_the_removed_blinks_in_the_reference(tmp_path):
    brain, _ = with_eyes()
    for trial in range(1, N_TRIALS, 4):
        brain[:, during(trial, 0, 0.3)] += np.outer([*FRONT, 1], 1000 * np.hanning(30))
    assert len(dropped(clean(tmp_path, brain, **EYES, **STATISTICAL))) == 10
    assert not dropped(clean(tmp_path, brain, eog_regression=True, **EYES, **STATISTICAL))


def test_regression_without_an_eye_channel_is_refused(tmp_path):
    with pytest.raises(StudyError, match="eog_regression: there is no eye channel. Name one in channels.eog"):
        clean(tmp_path, field(), eog_regression=True)
