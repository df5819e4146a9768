"""QuantLib objects on dates whose year fractions are exact, as the project's are."""

import QuantLib as ql

TODAY = ql.Date(15, 1, 2023)
DAYS = ql.SimpleDayCounter()
ql.Settings.instance().evaluationDate = TODAY


def after(years):
    return TODAY + ql.Period(round(12 * years), ql.Months)


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def term_structure(curve):
    years = range(101)
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve([after(y) for y in years], curve.discount(years).tolist(), DAYS)
    )


def swaption_price(handle, engine, expiry, tenor, strike, payer):
    calendar, rule = ql.NullCalendar(), ql.Unadjusted
    year = ql.Period(1, ql.Years)
    index = ql.IborIndex("annual", year, 0, ql.EURCurrency(), calendar, rule, False, DAYS, handle)
    dates = ql.Schedule(
        after(expiry), after(expiry + tenor), year, calendar, rule, rule, ql.DateGeneration.Forward, False
    )
    swap = ql.VanillaSwap(
        ql.Swap.Payer if payer else ql.Swap.Receiver, 1.0, dates, strike, DAYS, dates, index, 0.0, DAYS
    )
    swaption = ql.Swaption(swap, ql.EuropeanExercise(after(expiry)))
    swaption.setPricingEngine(engine)
    return swaption.NPV()


def swaption_prices(handle, engine, quotes):
    terms = zip(quotes.expiry, quotes.tenor, quotes.forward + quotes.strike_offset, quotes.sign > 0, strict=True)
    return [swaption_price(handle, engine, *term) for term in terms]


def call_price(engine, maturity, strike):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(after(maturity)))
    option.setPricingEngine(engine)
    return option.NPV()
