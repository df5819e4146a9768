"""From checked quotes and the [curve] section to the valuation curve."""
