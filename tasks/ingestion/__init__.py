"""From a configuration to the bytes that it names, and from those to checked tables."""
