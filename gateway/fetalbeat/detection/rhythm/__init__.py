"""When a waveform recurs: from a matched filter to candidates, and from those to beats."""
