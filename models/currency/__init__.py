"""Foreign economies, and the exchange rates that join them to the home one."""
