"""Alembic's scripts. Opening a database brings it up to date."""
