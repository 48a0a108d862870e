"""The words for where limits cut a change short, which the editors of both generations use."""

import numpy as np

from hddss.core.outcome import Floats
from hddss.problems.swat.identifiers import Change


def cut_in_words(change: Change, name: str, reached: Floats, held: Floats) -> tuple[str, list[float]] | None:
    """Say how often and how far the limits cut, and give the values at which they hold the furthest cuts.

    `reached` has a row for each end of the range and a column for each place. `held` is the same within
    the limits. If the limits cut both below and above, both are named.
    """
    cut = ~np.isclose(reached, held, rtol=1e-9, atol=1e-12)
    if not cut.any():
        return None
    excess = np.where(cut, reached - held, 0).ravel()
    furthest = [np.argmax(side) for side in (-excess, excess) if side.max() > 0]
    share = "" if change.method == "replace" else f", in {cut.any(axis=0).sum():,} of {cut.shape[1]:,} places"
    values = " and ".join(f"{reached.flat[place]:.4g}" for place in furthest)
    return f"cut{share}. {name} would reach {values}", [float(held.flat[place]) for place in furthest]
