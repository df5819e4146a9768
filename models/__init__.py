"""The mathematics: curves, models, calibration, simulation and validation. No input or output."""
