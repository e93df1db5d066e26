"""From the store to results: scheduling picks a recording, and steps feed it to a pipeline."""
