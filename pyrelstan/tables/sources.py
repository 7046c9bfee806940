"""What a source holds: a file's bytes, or a DataFrame made from another library's table."""

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import IO, Any

import pandas as pd

from pyrelstan.errors import DataError
from pyrelstan.tables import limits

_GZIP = b"\x1f\x8b"
_CHUNK = 2**24


def content_of(source: str | os.PathLike[str] | IO[Any]) -> bytes | str:
    """The whole of a file, unpacked if it is gzipped. A file opened as text gives text."""
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size  # a pipe has none
                limits.require_within(size, limits.MAX_FILE_BYTES, "bytes")
                content = _read_all(file, limits.MAX_FILE_BYTES, "bytes", size + 1)
        else:
            content = _read_all(source, limits.MAX_FILE_BYTES, "bytes")
        if isinstance(content, bytes) and content.startswith(_GZIP):
            with gzip.open(io.BytesIO(content)) as packed:
                return _read_all(packed, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
    except DataError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
        reason = getattr(error, "strerror", None) or error
        if isinstance(error, UnicodeError):
            reason = "it was opened as text in another encoding than its own. Open it with 'rb'"
        raise DataError(
            f"Cannot read {repr(str(name)[:200]) if name else 'the file'}: {reason}."
        ) from None
    return content


def _read_all(file: Any, limit: int, what: str, expected: int = 0) -> bytes | str:
    parts, size = [], 0
    while part := file.read(max(min(_CHUNK, limit + 1), expected - size)):
        parts.append(part)
        size += len(part)
        limits.require_within(size, limit, what)
    return "".join(parts) if parts and isinstance(parts[0], str) else b"".join(parts)


def frame_of(source: Any) -> pd.DataFrame | None:
    """A pandas, Polars or Arrow table as a DataFrame; None for anything else."""
    if isinstance(source, pd.DataFrame):
        return source
    if type(source).__module__.startswith("polars") and hasattr(source, "get_columns"):
        # Polars' own to_pandas would need pyarrow.
        return pd.DataFrame(
            {
                c.name: c.to_list() if c.dtype.is_nested() else c.to_numpy()
                for c in source.get_columns()
            }
        )
    if type(source).__module__.startswith("pyarrow") and hasattr(source, "column_names"):
        return source.to_pandas()
    return None


def read_parquet(content: bytes) -> pd.DataFrame:
    """The limits are checked on the file's footer, before any of it is unpacked."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise DataError("Reading Parquet needs pyarrow: pip install pyarrow.") from None
    try:
        footer = parquet.read_metadata(pyarrow.BufferReader(content))
        limits.require_within(footer.num_rows, limits.MAX_ROWS, "rows")
        groups = [footer.row_group(k) for k in range(footer.num_row_groups)]
        chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
        limits.require_within(sum(chunk.num_values for chunk in chunks), limits.MAX_CELLS, "cells")
        unpacked = sum(chunk.total_uncompressed_size for chunk in chunks)
        limits.require_within(unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        # Text stays coded, or one long cell that fills a column would be copied for each row.
        texts = [
            c.path_in_schema
            for c in chunks
            if c.has_dictionary_page and c.physical_type == "BYTE_ARRAY"
        ]
        file = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=set(texts))
        frame = file.read(use_pandas_metadata=True).to_pandas()
    except DataError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise DataError(f"The file is not readable as Parquet ({error}).") from None
    for name in frame.select_dtypes("category"):
        uses = frame[name].value_counts()
        unpacked += sum(len(str(text)) * times for text, times in uses.items())
        limits.require_within(unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        frame[name] = frame[name].astype(object)
    return frame
