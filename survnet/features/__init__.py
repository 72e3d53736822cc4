"""From a fleet's covariates to a model's inputs."""
