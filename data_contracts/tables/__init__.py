"""Reading tables of market data."""
