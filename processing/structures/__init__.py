"""Things that move: plasma bubbles, walls and waves, and when they reach a place."""
