"""Linear algebra in plain loops. BLAS would round differently with each processor and thread count."""

from math import sqrt

import numpy as np

from hddss.compiled import compiled
from hddss.outcome import Floats


@compiled
def dot(a: Floats, b: Floats) -> float:
    first = second = third = fourth = 0.0  # four sums, so that no addition waits for the one before
    whole = a.size - a.size % 4
    for i in range(0, whole, 4):
        first += a[i] * b[i]
        second += a[i + 1] * b[i + 1]
        third += a[i + 2] * b[i + 2]
        fourth += a[i + 3] * b[i + 3]
    for i in range(whole, a.size):
        first += a[i] * b[i]
    return (first + second) + (third + fourth)


@compiled
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@compiled
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@compiled
def minimise_in_box(h: Floats, g: Floats, ridge: float, low: Floats, high: Floats, s: Floats) -> float:
    """Set `s` to minimise 2 g's + s'(h + ridge I)s within its bounds, and return the fall in 2 g's + s'hs.

    Sweeps over single variables find which bounds bind, and a Newton step then solves for the others.
    """
    for i in range(s.size):
        s[i] = 0.0
    for _ in range(20):
        largest = 0.0
        for sweep in range(4 * s.size):
            i = sweep % s.size
            if h[i, i] > 0:
                wanted = s[i] - (g[i] + dot(h[i], s) + ridge * s[i]) / (h[i, i] + ridge)
                allowed = min(max(wanted, low[i]), high[i])
                largest, s[i] = max(largest, abs(allowed - s[i])), allowed
        if _newton_step(h, g, ridge, low, high, s) and largest < 1e-9:
            break
    fall = 0.0
    for i in range(s.size):
        fall -= s[i] * (2 * g[i] + dot(h[i], s))
    return fall


@compiled
def _newton_step(h: Floats, g: Floats, ridge: float, low: Floats, high: Floats, s: Floats) -> bool:
    """Move the variables that are off their bounds towards their minimum; return whether they reached it."""
    free, count = np.empty(s.size, dtype=np.int64), 0
    for i in range(s.size):
        if low[i] < s[i] < high[i] and h[i, i] > 0:
            free[count], count = i, count + 1

    root, step = np.empty((count, count)), np.empty(count)  # Cholesky's factor
    for a in range(count):
        i = free[a]
        for b in range(a):
            root[a, b] = (h[i, free[b]] - dot(root[a, :b], root[b, :b])) / root[b, b]
        root[a, a] = sqrt(max(h[i, i] + ridge - dot(root[a, :a], root[a, :a]), 1e-12 * h[i, i]))
        step[a] = (-g[i] - dot(h[i], s) - ridge * s[i] - dot(root[a, :a], step[:a])) / root[a, a]
    share = 1.0
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            step[a] -= root[b, a] * step[b]
        step[a] /= root[a, a]
        if not np.isfinite(step[a]):
            return False
        if step[a] != 0:
            bound = high[free[a]] if step[a] > 0 else low[free[a]]
            share = min(share, (bound - s[free[a]]) / step[a])
    for a in range(count):
        i = free[a]
        s[i] = min(max(s[i] + share * step[a], low[i]), high[i])
    return share == 1
