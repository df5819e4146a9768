"""Which assets the equity and property stresses lower, and a warning of those that they spare."""

from collections.abc import Collection

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import ASSET_CLASSES, StressesConfig
from scenarium.data_contracts.config.wilkie_rules import wilkie_shares
from scenarium.data_contracts.findings import Finding
from scenarium.models.currency.names import own_name

FALLS = ("equity_down", "property_down")
_DEFAULT_ASSETS = {"equity_type_1": "equity", "properties": "property"}


def asset_classes(config: Config) -> dict[str, tuple[str, ...]]:
    """The assets under each key of [stresses], with the defaults."""
    settings = config.stresses or StressesConfig()
    given = {key: getattr(settings, key) for key in ASSET_CLASSES}
    free = set(config.all_assets).difference(*(names or () for names in given.values()))
    defaults = {
        key: tuple(name for name in config.all_assets if name in free and own_name(name) == usual)
        for key, usual in _DEFAULT_ASSETS.items()
    }
    return {key: defaults[key] if names is None else names for key, names in given.items()}


def spared_by(stresses: Collection[str | None], config: Config, file: str) -> list[Finding]:
    """A warning if one of these stresses lowers a class of assets, and some asset is in none. Funds follow theirs."""
    named, shocks = set().union(*asset_classes(config).values()), [n for n in FALLS if n in stresses]
    own = [name for name, asset in config.all_assets.items() if not asset.is_fund] + wilkie_shares(config)
    spared = [name for name in own if name not in named]
    if not (shocks and spared):
        return []
    cause = f"No shock falls on {', '.join(spared)} under {' or '.join(shocks)}."
    remedy = (
        "List each in [stresses] under equity_type_1, equity_type_2 or properties, with the others of its class; "
        "or under spared_assets, if that is meant."
    )
    return [Finding(file, "stresses", cause, remedy, "warning")]
