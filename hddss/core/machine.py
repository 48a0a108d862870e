"""What this machine offers."""


def core_count() -> int:
    """The cores that this process may use, within its affinity and its container's CPU quota."""
    from joblib import cpu_count

    return cpu_count()
