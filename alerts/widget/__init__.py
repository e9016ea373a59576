"""The verdict for one place, small enough to stand in a frame on another site."""
