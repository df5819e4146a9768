"""The keys of a product's file, and the columns of its tables."""
