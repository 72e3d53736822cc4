"""What a column holds, and what its name suggests."""
