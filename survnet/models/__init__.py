"""The model contract, the estimators and the model file."""
