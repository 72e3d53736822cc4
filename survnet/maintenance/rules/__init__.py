"""Policies, their terms, and the plan that a model keeps."""
