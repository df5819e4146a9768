"""The Wilkie example, and a set of test parameters with one lag."""

import scenarium
from scenarium.models.rates.wilkie import Wilkie
from support.data import EXAMPLES

CONFIG, DAY = EXAMPLES / "wilkie-1986-06-30/config.toml", "1986-06-30"
SMALL = {"simulation.scenarios": 512, "simulation.years": 10, "validation.auxiliary_scramblings": 8}
_NUMBERS = (0.047, 0.58, 0.0425, 0.0375, 1.8, 0.55, 0.155, 0.016, 0.58, 0.13, -0.175, 0.57, 0.07)
_NUMBERS += (0.0305, 0.045, 0.34, 0.185, 0.9, 0.23, 0.74, 0.18)
ONE_LAG = {parameter.name: value for parameter, value in zip(Wilkie.parameters, _NUMBERS, strict=False)}


def calibrated(overrides=None):
    return scenarium.calibrate(CONFIG, DAY, overrides=SMALL | (overrides or {}))
