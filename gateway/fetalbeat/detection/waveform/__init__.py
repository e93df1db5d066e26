"""What a waveform looks like: cleaning a lead, matching a shape in it, and cancelling one."""
