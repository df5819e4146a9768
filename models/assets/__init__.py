"""Asset models. A model is registered here under its name in the configuration."""

from scenarium.models.assets.bates import Bates
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.dupire import Dupire
from scenarium.models.assets.funds import BondFund, ConstantMix, CorporateBondFund, Cppi, Fund, InverseDeflator
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.historical import MeanRevertingReturn, RegimeSwitching
from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.assets.model import AssetModel
from scenarium.models.assets.wilkie import PerpetualBond, WilkieShare

ASSET_MODELS: dict[str, type[AssetModel] | type[Fund]] = {
    "black_scholes": BlackScholes,
    "heston": Heston,
    "bates": Bates,
    "dupire": Dupire,
    "regime_switching": RegimeSwitching,
    "mean_reverting": MeanRevertingReturn,
    "wilkie": WilkieShare,
    "perpetual_bond": PerpetualBond,
    "bond_fund": BondFund,
    "corporate_bond_fund": CorporateBondFund,
    "indexed_bond_fund": IndexedBondFund,
    "constant_mix": ConstantMix,
    "cppi": Cppi,
    "inverse_deflator": InverseDeflator,
}
