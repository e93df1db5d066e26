"""`make board-budget`: the firmware's machine code, counted on an emulated 32-bit processor."""


class BudgetError(Exception):
    """Something is missing, or a step failed. The message says what to do."""
