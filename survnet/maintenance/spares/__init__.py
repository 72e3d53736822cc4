"""Failures, jobs, spares and cost in the coming periods."""
