"""A product's file and tables, and the contract that they describe."""
