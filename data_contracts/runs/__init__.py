"""What a run leaves: its folder, its scenarios, its records and its manifest."""
