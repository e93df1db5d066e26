"""From the broker to the store: subscription, then admission, then saving."""
