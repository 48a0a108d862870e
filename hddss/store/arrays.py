"""Zarr format 3 arrays, as documents and chunk bytes.

Going by the specification here, and not through a Zarr store, lets workers compress chunks that
only the driver can write, and lets the driver choose the order in which files reach the disk.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from numcodecs import Blosc, VLenUTF8, Zstd

TEXT = "string"
_ZSTD = Zstd(level=1, checksum=True)
# A block holds a whole chunk, so that Blosc's threads cannot change the order of the bytes.
_BLOSC = Blosc("zstd", clevel=2, shuffle=Blosc.SHUFFLE, blocksize=2**21)
_BY_PARAMETER = (0, 1, 3, 2)


@dataclass(frozen=True)
class Array:
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    data_type: str
    attrs: Mapping[str, Any]
    drifts: bool = False
    """Whether each parameter's value changes a little at each evaluation. Laid out parameter by
    parameter, with like bytes together, such an array takes a quarter of the room."""

    @classmethod
    def from_document(cls, name: str, document: Mapping[str, Any]) -> Self:
        dims, shape = tuple(document["dimension_names"]), tuple(document["shape"])
        chunks = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
        drifts = document["codecs"][0]["name"] == "transpose"
        return cls(name, dims, shape, chunks, document["data_type"], document["attributes"], drifts)

    @property
    def fill(self) -> Any:
        return (
            ""
            if self.data_type == TEXT
            else np.nan
            if self._dtype.kind == "f"
            else self._dtype.type(0).item()
        )

    def document(self) -> dict[str, Any]:
        """The array's `zarr.json`."""
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if self._dtype.kind == "f" else self.fill,
            "codecs": [{"name": name, "configuration": each} for name, each in self._codecs().items()],
            "attributes": dict(self.attrs),
            "dimension_names": self.dims,
        }

    def key(self, *place: int) -> str:
        """The file of the chunk at `place` in the grid; trailing zeros may be left out."""
        return ".".join(map(str, [f"{self.name}/c", *place, *[0] * (len(self.dims) - len(place))]))

    def encode(self, values: Any) -> bytes:
        """One whole chunk."""
        chunk = np.asarray(values, dtype=self._dtype).reshape(self.chunks)
        if self.drifts:
            return _BLOSC.encode(chunk.transpose(_BY_PARAMETER).ravel())
        return _ZSTD.encode(VLenUTF8().encode(chunk.ravel()) if self.data_type == TEXT else chunk.ravel())

    def decode(self, content: bytes | None) -> np.ndarray:
        """One whole chunk; None stands for a chunk that was never written."""
        if content is None:
            return np.full(self.chunks, self.fill, dtype=self._dtype)
        raw = (_BLOSC if self.drifts else _ZSTD).decode(content)
        flat = VLenUTF8().decode(raw) if self.data_type == TEXT else np.frombuffer(raw, dtype=self._dtype)
        if self.drifts:
            return flat.reshape([self.chunks[axis] for axis in _BY_PARAMETER]).transpose(_BY_PARAMETER)
        return flat.reshape(self.chunks)

    def files(self, values: np.ndarray) -> Iterator[tuple[str, bytes]]:
        """Every chunk of the whole array, by its key."""
        counts = [-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True)]
        for place in product(*map(range, counts)):
            window = tuple(slice(i * n, (i + 1) * n) for i, n in zip(place, self.chunks, strict=True))
            part, chunk = values[window], self.decode(None)
            chunk[tuple(slice(size) for size in part.shape)] = part
            yield self.key(*place), self.encode(chunk)

    def _codecs(self) -> dict[str, Any]:
        as_bytes = {"vlen-utf8": {}} if self.data_type == TEXT else {"bytes": {"endian": "little"}}
        if not self.drifts:
            return {**as_bytes, "zstd": {"level": _ZSTD.level, "checksum": True}}
        blosc = {"cname": _BLOSC.cname, "clevel": _BLOSC.clevel, "blocksize": _BLOSC.blocksize}
        shuffle = {"shuffle": "shuffle", "typesize": self._dtype.itemsize}
        return {"transpose": {"order": _BY_PARAMETER}, **as_bytes, "blosc": blosc | shuffle}

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(object) if self.data_type == TEXT else np.dtype(self.data_type).newbyteorder("<")
