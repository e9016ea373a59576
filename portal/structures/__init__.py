"""Things that move: bubbles, walls and travelling waves."""
