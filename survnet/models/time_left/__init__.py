"""A network for the time left."""
