"""The database: all that ingest, analysis, delivery and the API share."""

from fetalbeat.store.database import Database, StoreError
from fetalbeat.store.queries import Device, Store
from fetalbeat.store.timelines import Episode, Recording, Timeline

__all__ = ["Database", "Device", "Episode", "Recording", "Store", "StoreError", "Timeline"]
