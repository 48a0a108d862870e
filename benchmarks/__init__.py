"""The benchmarks. Those that need real data read the same folder as the tests."""

import os

from tools.data import find_real_data

if find_real_data().is_dir():
    os.environ["HDDSS_DATA"] = str(find_real_data())
