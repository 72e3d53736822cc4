"""What every model supplies, and what follows from that."""
