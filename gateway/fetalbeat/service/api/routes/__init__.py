"""The routes under ``/v1``, one subject to a module."""
