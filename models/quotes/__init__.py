"""Market quotes, their prices on the valuation curve, and the way back from a price to a quote."""
