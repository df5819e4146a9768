"""From a product's keys and tables to the contract that they describe."""
