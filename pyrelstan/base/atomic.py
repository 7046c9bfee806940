"""Writing a file so that it is never seen half written."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from pyrelstan.errors import DataError


def write_atomically(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    """Write beside the file, then rename over it: a kill at any moment leaves the old one whole."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be the name of a file to write, not {path!r}.")
    target = Path(path).expanduser().resolve()  # through a link, to the file that it names
    if target.exists() and not target.is_file():
        raise DataError(f"Cannot write {os.fspath(path)!r}: it is a folder or a device.")
    partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)!r}: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
