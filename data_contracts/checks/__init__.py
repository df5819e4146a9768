"""The contracts that market data must meet, run as Great Expectations suites."""
