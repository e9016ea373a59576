"""Warnings for a place by Web Push, with no account."""
