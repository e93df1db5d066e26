"""The ``fetalbeat`` command. Its modules are internal; the commands and flags are public."""
