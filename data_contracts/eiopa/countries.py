"""The names, country codes and currency codes under which a curve of EIOPA's may be asked for."""

import datetime as dt
from typing import Any

from scenarium.data_contracts.eiopa.workbooks import plain

EURO = "EUR"

# By ISO 3166 code: the currency that is the country's own, and its names and other codes. A currency has one country,
# so the franc is Switzerland's and not Liechtenstein's, and the euro has a curve of its own.
_COUNTRIES = {
    EURO: ("", "Euro", "Euro area", "Eurozone"),
    "AT": ("", "Austria"),
    "AU": ("AUD", "Australia"),
    "BE": ("", "Belgium"),
    "BG": ("BGN", "Bulgaria"),
    "BR": ("BRL", "Brazil"),
    "CA": ("CAD", "Canada"),
    "CH": ("CHF", "Switzerland"),
    "CL": ("CLP", "Chile"),
    "CN": ("CNY", "China"),
    "CO": ("COP", "Colombia"),
    "CY": ("", "Cyprus"),
    "CZ": ("CZK", "Czechia", "Czech Republic"),
    "DE": ("", "Germany"),
    "DK": ("DKK", "Denmark"),
    "EE": ("", "Estonia"),
    "ES": ("", "Spain"),
    "FI": ("", "Finland"),
    "FR": ("", "France"),
    "GB": ("GBP", "United Kingdom", "UK", "Great Britain"),
    "GR": ("", "Greece", "EL"),
    "HK": ("HKD", "Hong Kong"),
    "HR": ("HRK", "Croatia"),
    "HU": ("HUF", "Hungary"),
    "IE": ("", "Ireland"),
    "IN": ("INR", "India"),
    "IS": ("ISK", "Iceland"),
    "IT": ("", "Italy"),
    "JP": ("JPY", "Japan"),
    "KR": ("KRW", "South Korea", "Korea"),
    "LI": ("", "Liechtenstein"),
    "LT": ("", "Lithuania"),
    "LU": ("", "Luxembourg"),
    "LV": ("", "Latvia"),
    "MT": ("", "Malta"),
    "MX": ("MXN", "Mexico"),
    "MY": ("MYR", "Malaysia"),
    "NL": ("", "Netherlands"),
    "NO": ("NOK", "Norway"),
    "NZ": ("NZD", "New Zealand"),
    "PL": ("PLN", "Poland"),
    "PT": ("", "Portugal"),
    "RO": ("RON", "Romania"),
    "RU": ("RUB", "Russia"),
    "SE": ("SEK", "Sweden"),
    "SG": ("SGD", "Singapore"),
    "SI": ("", "Slovenia"),
    "SK": ("", "Slovakia"),
    "TH": ("THB", "Thailand"),
    "TR": ("TRY", "Turkey", "Türkiye"),
    "TW": ("TWD", "Taiwan"),
    "US": ("USD", "United States", "USA", "United States of America"),
    "ZA": ("ZAR", "South Africa"),
}
_CODES = {plain(label): code for code, labels in _COUNTRIES.items() for label in (code, *labels) if label}
# From these days the country's column is a curve in euros.
_REPLACED_BY_EURO = {"hrk": dt.date(2023, 1, 1), "bgn": dt.date(2026, 1, 1)}


def country_key(label: Any) -> str:
    """The same for every way to name one country. A country that is not listed is known by its label alone."""
    return _CODES.get(plain(label), plain(label))


def replaced_by_euro(currency: str) -> dt.date:
    return _REPLACED_BY_EURO.get(plain(currency), dt.date.max)
