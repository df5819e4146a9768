"""Published transition matrices and corporate spreads, for the tests of rating migration."""

from functools import cache

import numpy as np

from scenarium.models.credit.generator import generator_of
from scenarium.models.credit.migration_fit import fit_migration
from scenarium.models.credit.model import SpreadQuotes


def per_cent(text):
    return np.array([line.split() for line in text.strip().splitlines()], dtype=float) / 100


RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
# S&P Global Ratings, 2016 annual global corporate default study, without the column NR.
SP = per_cent("""
    87.05  9.03  0.53  0.05  0.08  0.03  0.05  0.00
     0.52 86.82  8.00  0.51  0.05  0.07  0.02  0.02
     0.03  1.77 87.79  5.33  0.32  0.13  0.02  0.06
     0.01  0.10  3.51 85.56  3.79  0.51  0.12  0.18
     0.01  0.03  0.12  4.97 76.98  6.92  0.61  0.72
     0.00  0.03  0.09  0.19  5.15 74.26  4.46  3.76
     0.00  0.00  0.13  0.19  0.63 12.91 43.97 26.78
""")
# Jarrow, Lando and Turnbull (1997), table 3.
JLT = per_cent("""
    89.10  9.63  0.78  0.19  0.30  0.00  0.00  0.00
     0.86 90.10  7.47  0.99  0.29  0.29  0.00  0.00
     0.09  2.91 88.94  6.49  1.01  0.45  0.00  0.09
     0.06  0.43  6.56 84.27  6.44  1.60  0.18  0.45
     0.04  0.22  0.79  7.19 77.64 10.43  1.27  2.41
     0.00  0.19  0.31  0.66  5.17 82.46  4.35  6.85
     0.00  0.00  1.16  1.16  2.03  7.54 64.93 23.19
""")
# Moody's 1980-1999, as in Kreinin and Sidelnikova (2001), table 1.
MOODYS = per_cent("""
    85.88  9.76  0.48  0.00  0.03  0.00  0.00  0.00
     0.92 84.87  9.64  0.36  0.15  0.02  0.00  0.04
     0.08  2.24 86.24  6.09  0.77  0.21  0.00  0.02
     0.08  0.37  6.02 79.16  6.48  1.30  0.11  0.19
     0.03  0.08  0.46  4.02 76.76  7.88  0.47  1.40
     0.01  0.04  0.16  0.53  5.86 76.07  2.74  6.60
     0.00  0.00  0.00  1.00  2.79  5.38 56.74 25.35
""")
# Derived from EIOPA's long-term average spreads, in basis points: AAA to BBB at MATURITIES, then BB and B at 5 years.
MATURITIES = (2.0, 3, 5, 7, 10, 15)
SPREADS = {
    "eur_financial_2023-03": """
         -15.4   -0.1   19.1   25.6   30.1   31.3
          41.9   57.3   76.3   82.4   87.2   88.7
          87.9  106.8  138.9  159.1  163.3  163.3
         205.0  220.6  249.6  245.4  218.3  218.3
         644.1  761.8""",
    "eur_non_financial_2023-03": """
         -56.9  -41.2  -16.2   -1.4    9.1   14.6
          -6.9    9.0   34.8   50.7   62.4   69.1
          21.6   35.6   55.4   73.7   90.8   98.2
          59.6   84.7  122.8  127.2  135.9  139.4
         302.4  514.1""",
    "eur_non_financial_2025-01": """
           5.0    9.1   17.5   31.6   45.1   53.3
          45.6   50.4   61.0   78.4   95.3  105.6
          62.6   70.1   86.5  102.3  117.5  122.5
          87.2   98.9  118.8  128.9  142.5  142.5
         233.6  395.2""",
    "usd_non_financial_2025-01": """
         -22.5  -11.9    4.7   27.7   43.8   56.7
          46.2   58.5   78.1  105.5  124.9  141.0
          61.5   75.3   96.7  123.1  149.4  159.8
          97.0  111.2  136.8  164.0  194.7  203.3
         324.7  486.2""",
}
RATE = 0.03


def quotes_of(ratings, maturities, spreads_bp):
    maturities = np.array(maturities, dtype=float)
    ratios = ((1 + RATE) / (1 + RATE + np.array(spreads_bp, dtype=float) / 1e4)) ** maturities
    return SpreadQuotes(tuple(ratings), maturities, ratios)


def corporate_quotes(table):
    ratings = [rating for rating in RATINGS[:4] for _ in MATURITIES] + ["BB", "B"]
    return quotes_of(ratings, [*MATURITIES * 4, 5, 5], SPREADS[table].split())


@cache
def fitted(table="eur_non_financial_2023-03"):
    return fit_migration(RATINGS, generator_of(SP), corporate_quotes(table), {})


@cache
def notched():
    """A made-up matrix of 17 ratings, fitted to a quote for each at four maturities."""
    ratings = ("AAA", *(letters + notch for letters in RATINGS[1:6] for notch in ("+", "", "-")), "CCC")
    notch = np.arange(17)
    away = notch - notch[:, None]
    moves = np.where(away > 0, 0.10, 0.07) * 0.3 ** (np.abs(away) - 1.0) * (away != 0)
    matrix = np.column_stack([moves, 0.25 * 0.58 ** (16 - notch)])
    matrix[notch, notch] = 0.94 - matrix.sum(axis=1)
    maturities = np.tile([1, 3, 5, 10], 17)
    spreads = np.repeat(25 * 1.24**notch, 4) * (1 + 0.03 * maturities * np.repeat(1 - notch / 8, 4))
    quotes = quotes_of(np.repeat(ratings, 4).tolist(), maturities, spreads)
    return fit_migration(ratings, generator_of(matrix.round(4)), quotes, {}), quotes


def gaps_bp(model, quotes):
    rows = [model.ratings.index(rating) for rating in quotes.rating]
    found = model.price_ratios(quotes.maturity)[rows, np.arange(len(rows))]
    return np.abs(np.log(found / quotes.price_ratio)) / quotes.maturity * 1e4
