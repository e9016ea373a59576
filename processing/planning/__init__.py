"""The chance of trouble in the hours and days ahead."""
