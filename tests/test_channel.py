import mpmath
import numpy as np

from masec.channel import FEW_PHASES, phasor


def test_the_half_angle_formulas_keep_every_digit():
    rng = np.random.default_rng(0)
    poles = np.pi * np.arange(-9, 10)  # at the odd ones, the tangent is all but infinite
    phases = np.concatenate([poles, rng.normal(size=FEW_PHASES) * 10 ** rng.uniform(-12, 10, FEW_PHASES)])
    sizes = 10 ** rng.uniform(-200, 200, phases.size)
    true = np.array([complex(mpmath.expj(phase)) for phase in phases.tolist()])
    assert np.abs(phasor(phases, sizes) / sizes - true).max() < 1e-15
