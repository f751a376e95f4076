"""The language inside Python."""
