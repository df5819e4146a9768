"""Getting the bytes of an input: from a path, a URL or a public service."""
