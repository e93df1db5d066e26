"""One module per command, each with a ``command`` function.

All of them are imported for ``--help``, so heavy libraries are imported inside the function.
"""
