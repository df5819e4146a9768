"""Fit the migration model to today's spreads: exactly by its default rates, or roughly by its premium alone."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from scenarium.models.credit.generator import Generator, with_intensities
from scenarium.models.credit.migration import FITS, Migration, Piece
from scenarium.models.credit.model import SpreadQuotes
from scenarium.models.credit.survival import Collocation, closed_form_survival, has_closed_form, product, propagator
from scenarium.models.errors import ModelError
from scenarium.models.numerics import SAME_TIME, Array, as_array, locate
from scenarium.models.parameters import Values, scalar
from scenarium.models.square_root import SquareRoot

_TOLERANCE = 1e-10  # of a spread
_ITERATIONS = 40
_HIGHEST_INTENSITY = 100.0
_ROUGH_POINTS = 10
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24
_PREMIUM = ("initial_level", "mean_reversion", "long_run_mean", "volatility")


def fit_migration(
    ratings: tuple[str, ...], generator: Generator, quotes: SpreadQuotes, values: Values, fit: str = FITS[0]
) -> Migration:
    """`values` are held. The rest take their defaults, or under `premium` are fitted, but for the recovery."""
    if fit not in FITS:
        raise ModelError(f"fit = {fit!r} is unknown.", f"Use {' or '.join(FITS)}.", "fit")
    known = [parameter.name for parameter in Migration.parameters]
    for name in values:
        if name not in known:
            raise ModelError(f"Migration has no parameter {name}.", f"Use {', '.join(known)}.", f"parameters.{name}")
        Migration.parameters[known.index(name)].check(values[name])
    model = _with(Migration(tuple(ratings), generator), {name: scalar(value) for name, value in values.items()})
    _check(model, quotes)
    if fit == "premium":
        return _fit_premium(model, quotes, [name for name in _PREMIUM if name not in values])
    ends, targets = _targets(model, quotes)
    unquoted = tuple(rating for rating in ratings if rating not in quotes.rating)
    return replace(model, pieces=_bootstrap(model, ends, targets), unquoted=unquoted)


def _with(model: Migration, values: dict[str, float]) -> Migration:
    return replace(model, **values)  # type: ignore[arg-type]


def _check(model: Migration, quotes: SpreadQuotes) -> None:
    if not quotes.rating:
        raise ModelError("There are no spreads to fit.", "Quote at least one rating.", "spreads")
    for row, (rating, maturity, ratio) in enumerate(
        zip(quotes.rating, quotes.maturity, quotes.price_ratio, strict=True)
    ):
        quote = f"The spread of {rating} at {maturity:g} years"
        if rating not in model.ratings:
            cause, remedy = "is for a rating that the transition matrix lacks.", f"Use {', '.join(model.ratings)}."
        elif not (SAME_TIME < maturity < np.inf and np.isfinite(ratio)):
            cause, remedy = "has no price.", "Give a positive maturity and a finite spread."
        elif ratio <= model.recovery:
            cause = (
                f"prices the bond at {ratio:.4f} of the riskless one, yet certain default leaves {model.recovery:g}."
            )
            remedy = "Lower the recovery or drop the quote; spreads are decimals (0.01 is 1 %)."
        elif any(quotes.rating[i] == rating and abs(quotes.maturity[i] - maturity) <= SAME_TIME for i in range(row)):
            cause, remedy = "is given twice.", "Keep one."
        else:
            continue
        raise ModelError(f"{quote} {cause}", remedy, "spreads")


def _targets(model: Migration, quotes: SpreadQuotes) -> tuple[Array, Array]:
    """The pieces' ends, and log price ratios by (piece, rating): linear between a rating's quotes, NaN after them."""
    ends = np.unique(as_array(quotes.maturity))
    ends = ends[np.diff(ends, prepend=0) > SAME_TIME]
    maturities, targets = ends[locate(ends, quotes.maturity)], np.full((len(ends), len(model.ratings)), np.nan)
    for column, rating in enumerate(model.ratings):
        own = [row for row in np.argsort(maturities) if quotes.rating[row] == rating]
        logs = np.log(quotes.price_ratio[own])
        targets[:, column] = np.interp(ends, np.r_[0, maturities[own]], np.r_[0, logs], right=np.nan)
    return ends, targets


def _bootstrap(model: Migration, ends: Array, targets: Array) -> tuple[Piece, ...]:
    """Each piece is solved first on few points, where a step of Newton's is many times cheaper."""
    rough: _Bootstrap | None = _Bootstrap(model, Collocation(model.premium, _ROUGH_POINTS))
    fine, pieces = _Bootstrap(model, model.collocation), list[Piece]()
    for end, target in zip(ends, targets, strict=True):
        guess = Piece(float(end), pieces[-1].intensities if pieces else model.generator.rates[:-1, -1])
        try:
            guess = rough.extend(guess, target) if rough else guess
        except ModelError:
            rough = None  # too rough to judge the quotes
        pieces.append(fine.extend(guess, target))
    return tuple(pieces)


class _Bootstrap:
    """The pieces fitted so far, as today's weights on each state at their end."""

    def __init__(self, model: Migration, collocation: Collocation) -> None:
        self.model, self.collocation = model, collocation
        self.weights = collocation.today(len(model.ratings))
        self.start = self.basis_integral = 0.0

    def extend(self, piece: Piece, target: Array) -> Piece:
        """Newton's method from this guess, on all quoted ratings together."""
        quoted, length, recovery = np.flatnonzero(~np.isnan(target)), piece.end - self.start, self.model.recovery
        for _ in range(_ITERATIONS):
            weights, slopes = self._advance(piece.intensities, length)
            prices = (recovery + (1 - recovery) * weights.sum(axis=1))[quoted]
            gaps = np.log(np.maximum(prices, 1e-300)) - self.basis_integral - target[quoted]
            if np.abs(gaps - piece.basis * length).max() < _TOLERANCE * piece.end:
                self.weights, self.start = weights, piece.end
                self.basis_integral += piece.basis * length
                return piece
            jacobian = (1 - recovery) * slopes[np.ix_(quoted, quoted)] / prices[:, None]
            try:
                step, per_basis = np.linalg.solve(jacobian, np.column_stack([-gaps, np.full(len(gaps), length)])).T
            except np.linalg.LinAlgError:
                break
            # The basis nearest to 0 that leaves no intensity negative.
            free = piece.intensities[quoted] + step
            needed = np.where((free < 0) & (per_basis < 0), -free / np.minimum(per_basis, -1e-300), 0)
            basis, intensities = float(needed.min()), piece.intensities.copy()
            intensities[quoted] = np.maximum(free + per_basis * basis, 0)
            held = quoted[needed.argmin()]
            if basis < 0:
                intensities[held] = 0
            piece = Piece(piece.end, intensities, basis, self.model.ratings[held] if basis < 0 else "")
            if not intensities.max() < _HIGHEST_INTENSITY:
                break
        raise self._refusal(piece, quoted[np.argmax(piece.intensities[quoted])])

    def _advance(self, intensities: Array, length: float) -> tuple[Array, Array]:
        """The weights at the piece's end, and the slope of each rating's survival in each intensity."""
        count, panels = len(intensities), len(_SIMPSON) - 1
        live = with_intensities(self.model.generator.rates, intensities)[:-1, :-1]
        step = propagator(self.collocation.operator(live), length / panels)
        forward, backward = [self.weights], [np.ones(len(step))]
        for _ in range(panels):
            forward.append(product(forward[-1], step))
            backward.append((step * backward[-1]).sum(axis=1))
        exposure = (_SIMPSON[:, None, None] * np.array(forward) * np.array(backward)[::-1, None]).sum(axis=0)
        return forward[-1], -length * (exposure.reshape(count, count, -1) * self.collocation.levels).sum(axis=2)

    def _refusal(self, piece: Piece, steepest: int) -> ModelError:
        rating = self.model.ratings[steepest]
        beside = f", beside the low spread of {piece.held}" if piece.held else ""
        return ModelError(
            f"No default rates give the spreads at {piece.end:g} years: from {self.start:g} years on, "
            f"{rating} would have to lose more than default can take{beside}.",
            "Check these quotes against their neighbours, or drop the longest. Or lower the recovery, or "
            "long_run_mean, which speeds up the mixing of ratings.",
            "spreads",
        )


def _fit_premium(model: Migration, quotes: SpreadQuotes, free: list[str]) -> Migration:
    """Least squares on the spreads, with the historical generator."""
    if not free:
        return model
    live, maturities = model.generator.rates[:-1, :-1], as_array(quotes.maturity)
    rows, closed = [model.ratings.index(rating) for rating in quotes.rating], has_closed_form(live)
    declared = [parameter for parameter in model.parameters if parameter.name in free]

    def values_at(logs: Array) -> dict[str, float]:
        return {parameter.name: float(value) for parameter, value in zip(declared, np.exp(logs), strict=True)}

    def gaps_bp(logs: Array) -> Array:
        premium = SquareRoot(*(scalar({**model.values(), **values_at(logs)}[name]) for name in _PREMIUM))
        if closed:
            survival = closed_form_survival(premium, live, maturities)
        else:
            survival = Collocation(premium).survival_today([live], np.empty(0), maturities)
        prices = model.recovery + (1 - model.recovery) * survival[rows, np.arange(len(rows))]
        return np.asarray(1e4 * np.log(np.maximum(prices, 1e-300) / quotes.price_ratio) / maturities)

    bounds = np.log([parameter.bounds for parameter in declared]).T
    starts = np.log([parameter.starts for parameter in declared]).T
    best = min((least_squares(gaps_bp, start, bounds=tuple(bounds)) for start in starts), key=lambda found: found.cost)
    return _with(model, values_at(best.x))
