"""Files that begin with a seal over their content and a fingerprint, which shows stale or damaged ones."""

import hashlib
import uuid
from pathlib import Path

SEAL_BYTES = hashlib.sha256().digest_size

failed_writes: dict[Path, OSError] = {}  # the files of machine code that this process could not store


def read_sealed(path: Path, fingerprint: bytes) -> bytes | None:
    """Return the content of a file, or None if it is missing, damaged or from another fingerprint."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    seal, content = stored[:SEAL_BYTES], stored[SEAL_BYTES:]
    return content if seal == _seal(fingerprint, content) else None


def write_sealed(path: Path, fingerprint: bytes, content: bytes) -> None:
    """Replace a file in one step, or note the failure in `failed_writes`."""
    partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}.partial")  # others may be writing the same kernel
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_seal(fingerprint, content) + content)
        partial.replace(path)
    except OSError as error:
        failed_writes[path] = error
    finally:
        partial.unlink(missing_ok=True)


def _seal(fingerprint: bytes, content: bytes) -> bytes:
    return hashlib.sha256(fingerprint + content).digest()
