"""How near a result is to its reference: beats, rates and waveforms."""
