"""From tables and their description to a fleet, and the questions that complete a description."""
