"""From cells to their meaning."""
