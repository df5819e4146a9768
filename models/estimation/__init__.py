"""Parameters from histories, each with its standard error."""
