"""Who may ask for what, and the record of what they did."""
