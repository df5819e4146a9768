"""What data must look like, in and out: configuration, tables, checks, the store, the records and the report."""
