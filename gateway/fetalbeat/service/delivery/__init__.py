"""From results to ``--post-to``: draining takes the outbox in order, and posting sends it."""
