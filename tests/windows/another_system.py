"""Unpickling as the other of Windows and Linux would."""

import io
import pickle

from hddss.core.pickling import portable_pickle


class AnotherSystem(pickle.Unpickler):
    """Refuses what only one of them has."""

    def find_class(self, module, name):
        assert name not in ("PosixPath", "WindowsPath")
        assert module not in ("posix", "nt", "posixpath", "ntpath", "fcntl", "msvcrt", "ctypes", "_ctypes")
        return super().find_class(module, name)


def carried(value):
    return AnotherSystem(io.BytesIO(portable_pickle(value))).load()
