"""The tracker: both hearts' beats from abdominal ECG. Arrays in, arrays out."""
