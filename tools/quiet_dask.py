"""Variables that stop Dask from watching itself, for tests that do not look at the dashboard.

That watching takes a twentieth of a core for each idle worker on Linux, and a whole core under Wine.
"""

QUIET_DASK = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "2s",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}
