"""Which assets are due under a plan."""
