"""Interest-rate models. A model is registered here under its name in the configuration."""

from scenarium.models.rates.ahlgrim import Ahlgrim
from scenarium.models.rates.ahmad_wilmott import AhmadWilmott
from scenarium.models.rates.brennan_xia import BrennanXia
from scenarium.models.rates.cirpp import Cir2pp, Cirpp
from scenarium.models.rates.g2pp import G2pp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.model import RatesModel
from scenarium.models.rates.sabr_lmm import SabrLmm
from scenarium.models.rates.vasicek import Vasicek
from scenarium.models.rates.wilkie import Wilkie

RATES_MODELS: dict[str, type[RatesModel]] = {
    "hull_white": HullWhite,
    "vasicek": Vasicek,
    "g2pp": G2pp,
    "cirpp": Cirpp,
    "cir2pp": Cir2pp,
    "lmm": Lmm,
    "sabr_lmm": SabrLmm,
    "brennan_xia": BrennanXia,
    "ahmad_wilmott": AhmadWilmott,
    "ahlgrim": Ahlgrim,
    "wilkie": Wilkie,
}
# Those that swaptions or caps can calibrate. They say nothing of inflation.
PRICING_MODELS = [name for name, family in RATES_MODELS.items() if family.has_deflator and not family.has_inflation]
