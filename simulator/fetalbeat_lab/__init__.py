"""Studies that need both ends: a file through the link, scores, papers and benchmarks."""
