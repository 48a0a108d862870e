import re
from pathlib import Path

import hddss

IMPORT = re.compile(r"^ *(?:from|import) ((?:dask|distributed|numba|xarray)\.[\w.]+)", re.MULTILINE)


def test_only_the_modules_of_internals_import_undocumented_parts():
    imported = {
        name
        for path in Path(hddss.__file__).parent.rglob("*.py")
        if not path.stem.endswith("_internals")
        for name in IMPORT.findall(path.read_text(encoding="utf-8"))
    }
    assert imported == {"dask.utils", "numba.extending", "numba.experimental"}
