"""Credit: pools of bonds that migrate between ratings and default."""
