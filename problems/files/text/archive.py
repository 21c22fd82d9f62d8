"""Zip archives, opened only once they are known to be of a sane size."""

import io
import zipfile

from problems.inputs.context import Reading
from problems.inputs.limits import check_limit

_DAMAGED = "the archive is damaged ({}). Save, export or download the file again."


def open_archive(data: bytes, reading: Reading) -> zipfile.ZipFile:
    """The archive in `data`, whose parts are within the limits once unzipped."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as fault:  # zipfile lets through whatever a damaged header causes.
        raise reading.error(_DAMAGED.format(type(fault).__name__)) from None
    parts = archive.infolist()
    # zipfile stops at the size that a part declares, so a false size cannot get past this.
    check_limit("bytes once unzipped", sum(part.file_size for part in parts), reading.origin)
    check_limit("parts of an archive", len(parts), reading.origin)
    # zipfile unpacks the other methods without regard to that size.
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise reading.error("this archive is packed by an unusual method. Unpack it first.")
    return archive


def read_part(archive: zipfile.ZipFile, name: str, reading: Reading) -> bytes:
    """One part, which is held to the limit on a file's size."""
    check_limit("bytes", archive.getinfo(name).file_size, reading.origin)
    try:
        return archive.read(name)
    except Exception as fault:  # As above; a part with a password raises RuntimeError.
        raise reading.error(_DAMAGED.format(type(fault).__name__)) from None


def parts_named(archive: zipfile.ZipFile, *suffixes: str) -> list[str]:
    """The names that end in one of these suffixes, without the shadow copies that macOS adds."""
    names = (name for name in archive.namelist() if name.lower().endswith(suffixes))
    return [name for name in names if not name.rpartition("/")[2].startswith("._")]
