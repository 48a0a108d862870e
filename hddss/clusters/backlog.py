"""Showing the scheduler how much work waits for a worker, so that an adaptive cluster grows.

The driver gives a task only to a worker that is free. Dask would therefore see no backlog, and a cluster
with no workers would never start one.
"""

import uuid

from distributed import Client, Future

# An adaptive cluster asks again as it grows, so this limits only how far it grows in one step.
LONGEST_BACKLOG = 100


class Backlog:
    """Holds one task that can never run for each piece of work that waits."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._placeholders: list[Future] = []

    def set(self, count: int) -> None:
        count = min(count, LONGEST_BACKLOG)
        del self._placeholders[count:]  # Dask forgets a task when its last future is dropped
        keys = [("waiting for a worker", uuid.uuid4().hex) for _ in range(count - len(self._placeholders))]
        if keys and self._client.status == "running":
            never = {"a resource that no worker has": 1}
            self._placeholders += self._client.map(int, range(len(keys)), key=keys, resources=never)
