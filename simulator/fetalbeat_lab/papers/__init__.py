"""What ``fetalbeat reproduce`` prints: the papers' tables, and the methods side by side."""
