"""The basis core behind a transport, and its engines."""
