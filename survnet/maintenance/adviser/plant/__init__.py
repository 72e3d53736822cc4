"""What the records say of the plant: its types of asset, its practice and its books."""
