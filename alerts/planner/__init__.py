"""The chance of trouble in the days ahead, and the best hours to work."""
