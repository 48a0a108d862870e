"""hddss."""
