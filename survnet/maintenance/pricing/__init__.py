"""What a rule costs in the long run."""
