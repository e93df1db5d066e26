"""Fetal heart rate from abdominal ECG. For research; not a medical device."""
