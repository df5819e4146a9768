"""Month-ends."""

import calendar
import datetime as dt


def month_end(year: int, month: int) -> dt.date:
    return dt.date(year, month, calendar.monthrange(year, month)[1])


def previous_month_end(date: dt.date) -> dt.date:
    return date.replace(day=1) - dt.timedelta(days=1)


def month_ends(first: dt.date, last: dt.date) -> list[dt.date]:
    months = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
    return [end for month in months if (end := month_end(month // 12, month % 12 + 1)) <= last]
