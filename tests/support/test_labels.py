"""Labels and masks say something about the numbers that carry them."""

import numpy as np
import pandas as pd
import pytest

import masec
from yardsticks import FIG6

pytestmark = pytest.mark.filterwarnings("error")
ANGLES, GAINS = pd.Series({"window": 49.5, "door": 10}), pd.Series({"door": 0.01, "window": 1})
ULA = {"ula": masec.best_uniform_array}
POSITIONS = pd.Series(np.arange(5.0))
WEIGHTS = pd.Series(masec.mrt(FIG6, POSITIONS))[::-1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: FIG6.replace(eve_deg=ANGLES, eve_path_gain=GAINS),
        lambda: FIG6.replace(eve_deg=ANGLES.to_frame().T, k_factor=GAINS.to_frame()),
        lambda: FIG6.replace(eve_deg=[49.5, 10], k_factor=ANGLES, angle_error_deg=GAINS),
        lambda: masec.sweep(FIG6, [{"eve_deg": ANGLES, "eve_path_gain": GAINS}], ULA),
        lambda: masec.sweep(FIG6, {"eve_deg": [ANGLES], "eve_path_gain": [1, GAINS]}, ULA),
        lambda: masec.leakage_tail(1, ANGLES, GAINS),
        lambda: masec.Design(FIG6, WEIGHTS, POSITIONS),
        lambda: masec.secrecy_outage(FIG6, WEIGHTS, POSITIONS),
        lambda: masec.beam_gain(WEIGHTS, POSITIONS, 0),
    ],
)
def test_labels_in_another_order_are_refused(call):
    with pytest.raises(ValueError, match=r"\w+ and \w+ pair up by position.*\.loc"):
        call()


def test_labels_that_agree_or_only_count_are_quiet_and_others_warn():
    for gains in GAINS.loc[ANGLES.index], pd.Series([1, 0.01]), [1, 0.01]:
        link = FIG6.replace(eve_deg=ANGLES, eve_path_gain=gains)
        assert masec.optimize(link).outage == pytest.approx(0.399, abs=5e-4)
    with pytest.warns(UserWarning, match="eve_deg and eve_path_gain.*roof"):
        FIG6.replace(eve_deg=ANGLES, eve_path_gain=GAINS.rename({"door": "roof"}))


def test_a_masked_entry_is_no_number():
    masked = np.ma.masked_equal([49.5, -1], -1)
    for angles in masked, [masked], masked[None], masked.astype(int):
        with pytest.raises(ValueError, match="eve_deg.*masked"):
            FIG6.replace(eve_deg=angles)
    for vary in {"eve_deg": masked}, {"eve_deg": masked[None]}, [{"eve_deg": masked}]:
        with pytest.raises(ValueError, match="eve_deg.*masked"):
            masec.sweep(FIG6, vary, ULA, errors="raise")
    assert FIG6.replace(eve_deg=np.ma.masked_equal([49.5, 10], -1)).eve_deg == (49.5, 10)
