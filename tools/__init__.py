"""The work of the larger tasks of `tasks.py`."""
