"""Writes a user's file whole or not at all."""

import os
import shutil
from pathlib import Path

from pipecheck.errors import Location, PipecheckError, Problem


def write_whole(path: str, content: bytes) -> None:
    """Write beside the target, then rename. A link is followed and the file's permissions are kept."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".pipecheck-{os.urandom(6).hex()}.tmp")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError(0, "it is read-only, or not a regular file")
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message = f"cannot write {path}: {error.strerror}. Nothing was changed."
        raise PipecheckError([Problem(message, Location(path))]) from None
