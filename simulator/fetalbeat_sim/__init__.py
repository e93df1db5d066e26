"""Everything that stands in for a wearer: a synthetic pregnancy, the link, a virtual device."""
