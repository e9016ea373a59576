"""What `ionowatch demo` shows: a simulated storm and bubbles, the user's files, or a replay."""
