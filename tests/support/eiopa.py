"""A workbook in the manner of EIOPA's, with made-up figures and in other positions than theirs."""

import io
import zipfile

import numpy as np
import openpyxl

from scenarium.models.curves import SmithWilson

CURVE = SmithWilson.from_discounts([1, 5, 20], [0.97, 0.87, 0.55], ufr=0.033)
RATES = CURVE.zero_rate(np.arange(1, 151)).round(5)


def _book(sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def term_structures(date="31_03_2023", country="Norway", code="NO"):
    def spot(adjustment):
        heading = [["", country, "Euro"], ["", f"{code}_{date}_SWP", f"EUR_{date}_SWP"], ["alpha", 0.1, CURVE.alpha]]
        heading += [
            ["UFR", 3.3, 3.3],
            ["LLP", 10, 20],
            ["Convergence", 50, 40],
            ["CRA", 10, 10],
            ["VA", "n/a", adjustment],
        ]
        return heading + [[year, 0.04, rate + adjustment / 1e4] for year, rate in enumerate(RATES, 1)]

    return _book({"Spot_NO_VA_shock_UP": [["#N/A"]], "RFR_spot_with_VA": spot(20), "RFR_spot_no_VA": spot(0)})


def qb(scale=1.0):
    return _book({"SW_Qb_no_VA": [["", "EUR"], *zip(CURVE.dates, scale * CURVE.qb, strict=True)]})


def monthly_zip():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("March/EIOPA_RFR_20230331_Term_Structures.xlsx", term_structures())
        archive.writestr("March/EIOPA_RFR_20230331_Qb_SW.xlsx", qb())
    return buffer.getvalue()
