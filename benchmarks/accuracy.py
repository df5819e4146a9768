"""The example's errors at 1,000 scenarios, from the store, averaged over seeds 1 to 20."""

import numpy as np
from common import calibrated, print_table, stored_outcomes, with_parameters

from scenarium.models.simulation.noise import spans

FIGURES = {
    "Swaptions against the market, bp": (("repricing", "Swaptions"), "rms_to_market", 1),
    "Swaptions against the formula, bp": (("repricing", "Swaptions"), "rms_to_formula", 1),
    "Options against the market, points": (("repricing", "Options on equity"), "rms_to_market", 1),
    "Options against the formula, points": (("repricing", "Options on equity"), "rms_to_formula", 1),
    "Mean martingale gap, deflator, %": (("martingale", "Deflator"), "mean_gap", 100),
    "Mean martingale gap, equity, %": (("martingale", "equity"), "mean_gap", 100),
}
SAMPLINGS = ("sobol", "antithetic", "pseudo")


def mean_figures(given, sampling):
    # The bands play no part in these figures, so the fewest auxiliary scramblings will do.
    settings = given | {"simulation.sampling": sampling, "validation.auxiliary_scramblings": 8}
    runs = [stored_outcomes(calibrated(settings | {"simulation.seed": seed})) for seed in range(1, 21)]
    return [scale * np.mean([run[test].data[key] for run in runs]) for test, key, scale in FIGURES.values()]


def least_equity_gap(calibration, count=1000):
    """The gap left if each date's deflated equity were drawn once from each of its own 1,000 quantile bands."""
    engine, noise = calibration.engine()
    blocks = (engine.simulate(noise, *span) for span in spans(200 * count))
    values = np.sort(
        np.concatenate([block.deflator * block.total_return_index[:, :, 0] for block in blocks])[:, 1:], axis=0
    )
    bands, random = (values / values.mean(axis=0)).reshape(count, 200, -1), np.random.default_rng(1)
    return np.mean(
        [np.abs(bands[np.arange(count), random.integers(200, size=count)].mean(axis=0) - 1) for _ in range(2000)]
    )


def main():
    calibration = calibrated({})
    for name, pricing in calibration.pricings.items():
        relative = np.mean(np.abs(pricing.prices / pricing.quotes.prices - 1))
        print(
            f"{name}: fit {pricing.rms_error:.3f} {pricing.quotes.unit}; mean price error "
            f"{pricing.mean_price_error:.2%} ({relative:.2%} on out-of-the-money prices)"
        )
    columns = [mean_figures(with_parameters(calibration), sampling) for sampling in SAMPLINGS]
    rows = [[name, *(f"{value:.2f}" for value in values)] for name, *values in zip(FIGURES, *columns, strict=True)]
    print_table(["Figure", *SAMPLINGS], rows)
    print(f"Equity gap with every date perfectly stratified: {least_equity_gap(calibration):.2%}")


if __name__ == "__main__":
    main()
