"""What ``fetalbeat bench`` measures, one subject to a module."""
