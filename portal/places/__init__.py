"""Finds places by name or grid reference, with no outside service."""
