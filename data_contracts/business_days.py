"""The days on which a currency's market is open."""

import datetime as dt

# Financial calendars of the `holidays` package: TARGET for the euro, and otherwise the main exchange's.
_CALENDARS = {
    "EUR": "XECB",
    "AUD": "XASX",
    "CAD": "XTSE",
    "CHF": "XSWX",
    "CZK": "XPRA",
    "DKK": "XCSE",
    "GBP": "XLON",
    "HUF": "XBUD",
    "JPY": "XJPX",
    "NOK": "XOSL",
    "PLN": "XWAR",
    "SEK": "XSTO",
    "USD": "XNYS",
}


def last_business_day(date: dt.date, currency: str) -> dt.date:
    """`date` itself if it is one. A currency with no calendar is closed at weekends only."""
    from holidays import financial_holidays

    closed = financial_holidays(_CALENDARS[currency]) if currency in _CALENDARS else ()
    while date.weekday() > 4 or date in closed:
        date -= dt.timedelta(days=1)
    return date
