"""Files that hold another: each is unpacked, within a limit, to a temporary folder."""
