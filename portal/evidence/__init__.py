"""Stores what the verdicts for each kind of work rest on."""
