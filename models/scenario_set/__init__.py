"""What every model writes into: the time grid, the declared variables, and scenarios held in memory."""
