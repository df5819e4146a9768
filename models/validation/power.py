"""When a test that passes says little."""

WEAK = 0.1  # a martingale test that allows a larger gap proves little
