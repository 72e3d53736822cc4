"""Life distributions, and the curve that assumes none."""
