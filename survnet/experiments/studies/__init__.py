"""One module per kind of study, each with a `Config` and a `run`."""
