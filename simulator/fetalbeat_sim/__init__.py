"""Everything that stands in for a wearer: files, a synthetic pregnancy, a virtual device."""
