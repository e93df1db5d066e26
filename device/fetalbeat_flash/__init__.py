"""Putting the firmware and its settings on a board."""


class FlashError(Exception):
    """A step failed. The message is one line for the user, and holds no password."""
