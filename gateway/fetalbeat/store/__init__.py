"""The database: all that ingest, analysis, delivery and the API share."""

from fetalbeat.store.database import Database, StoreError
from fetalbeat.store.queries import Device, Recording, Store

__all__ = ["Database", "Device", "Recording", "Store", "StoreError"]
