"""What analysis claims, reads and writes."""
