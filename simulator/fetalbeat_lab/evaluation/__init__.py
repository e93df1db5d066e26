"""Score a method on a folder: find the records, score each lead, sum up, and print."""
