"""From the store to HTTP: routes, their models, access and the page."""
