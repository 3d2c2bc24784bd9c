"""Suites of checks for CI, with their cache and their workers."""
