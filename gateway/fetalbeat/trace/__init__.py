"""The heart rate trace, and what is read from it."""
