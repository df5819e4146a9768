"""A calibrated economy, with its fits and findings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from scenarium.data_contracts.config.foreign_keys import from_abroad
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.balancing.choice import Choice
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.currency.names import economy_of, foreign_name
from scenarium.models.inflation.model import INFLATION
from scenarium.models.model import Model
from scenarium.models.numerics import as_array
from scenarium.models.parameters import Value
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import Noise
from scenarium.models.validation.gate import Gate
from scenarium.tasks.calibration.cautions import fit_findings


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    market: Market
    valuation_curve: ValuationCurve
    fits: dict[str, Fit[Model]]  # under "rates", "inflation", "credit.NAME", and the names of assets and currencies
    economy: Economy
    notes: tuple[Finding, ...]
    targets: dict[str, Pricing]
    choice: Choice | None = None  # of a balanced set, once it is made
    abroad: Mapping[str, "Calibration"] = field(default_factory=dict)  # each foreign economy alone, by currency

    @property
    def all_fits(self) -> dict[str, Fit[Model]]:
        foreign = self.abroad.items()
        return self.fits | {foreign_name(code, name): fit for code, each in foreign for name, fit in each.fits.items()}

    def owner(self, name: str) -> "Calibration":
        """That of the economy, alone, which has a model such as `USD.equity`. Exchange rates are the home one's."""
        return self.abroad[code] if (code := economy_of(name)) else self

    @property
    def parameters(self) -> dict[str, dict[str, Value]]:
        return {name: fit.model.values() for name, fit in self.all_fits.items()}

    @property
    def fit_errors(self) -> dict[str, float]:
        """Root-mean-square, in bp of normal volatility for rates and in points for assets."""
        return {name: fit.pricing.rms_error for name, fit in self.all_fits.items() if fit.pricing}

    @property
    def config(self) -> Config:
        return self.market.config

    @property
    def pricings(self) -> dict[str, Pricing]:
        return {quotes_title(name, fit.pricing): fit.pricing for name, fit in self.fits.items() if fit.pricing}

    @property
    def findings(self) -> tuple[Finding, ...]:
        file = self.market.inputs.config_file.source
        sections = {name: ".".join(path) for name, (path, _) in self.config.model_sections.items()}
        on_fits = [finding for name, fit in self.fits.items() for finding in fit_findings(file, sections[name], fit)]
        foreign = [finding for code, each in self.abroad.items() for finding in from_abroad(code, each.findings, file)]
        return (*self.market.findings, *self.valuation_curve.findings, *self.notes, *on_fits, *foreign)

    @property
    def warnings(self) -> list[Finding]:
        """For a study, which has no run's report to show them in."""
        return [finding for finding in self.findings if finding.severity == "warning"]

    def engine(self) -> tuple[Engine, Noise]:
        return self._engine, self.noise(self._engine)

    @cached_property
    def _engine(self) -> Engine:
        settings = self.config.simulation
        return Engine(self.economy, settings.grid, settings.output_times, as_array(settings.maturities))

    def noise(self, engine: Engine) -> Noise:
        settings = self.config.simulation
        noise = engine.noise(settings.sampling, settings.seed, ranked=settings.sobol_order == "ranked")
        return replace(noise, members=self.choice.members) if self.choice else noise

    def gate(self, engine: Engine, noise: Noise) -> Gate:
        thresholds = self.config.validation.thresholds
        return Gate(self.economy, self.pricings, engine.layout, noise, thresholds, self.targets, self.market.past)

    def __repr__(self) -> str:
        return f"Calibration({self.market.inputs.date}, {self.parameters})"


def quotes_title(name: str, pricing: Pricing) -> str:
    return pricing.quotes.kind.capitalize() if name in (RATES, INFLATION) else f"Options on {name}"
