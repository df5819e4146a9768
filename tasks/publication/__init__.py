"""Making a run visible whole or not at all, and finding the runs that are."""
