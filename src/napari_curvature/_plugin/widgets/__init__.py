"""The docks, one concern a file."""
