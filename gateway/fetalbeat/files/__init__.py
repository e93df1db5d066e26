"""Reading recordings, and writing exports and reports."""
