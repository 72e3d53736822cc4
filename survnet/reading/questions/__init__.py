"""The questions whose answers describe a user's records."""
