"""Configs, the runner and the studies."""
