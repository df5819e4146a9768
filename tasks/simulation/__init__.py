"""Making scenario sets, storing them, and putting them through the gate."""
