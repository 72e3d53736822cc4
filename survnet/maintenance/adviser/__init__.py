"""Comparing rules, and choosing the plan."""
