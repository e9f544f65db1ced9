"""The bytes of a CAD file, which may be zipped, and the other files that an assembly refers to."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from ..document import FormatError
from ..limits import MAX_ASSEMBLY_DEPTH, MAX_BYTES, MAX_LINKED_FILES
from ..text import excerpt, read_bytes

_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARK = b"PK\x03\x04"
_CAD_NAME = re.compile(r"\.(p21|stp|step|igs|iges)$", re.IGNORECASE)
_ROOT_OF_ARCHIVE = "ISO-10303.p21"  # as ISO 10303-21 names it


def read_cad_bytes(path: Path) -> bytes:
    """A `.stpZ` is either a gzip stream or a zip archive."""
    data = read_bytes(path)
    try:
        if data.startswith(_GZIP_MARK):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        elif data.startswith(_ZIP_MARK):
            archive = zipfile.ZipFile(io.BytesIO(data))
            data = archive.open(_main_member(archive)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, UnicodeError, OverflowError):
        raise FormatError("the file is zipped, but is damaged or needs a password") from None
    if len(data) > MAX_BYTES:
        raise FormatError(f"unpacked, the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return data


def _main_member(archive: zipfile.ZipFile) -> str:
    names = [
        name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if _ROOT_OF_ARCHIVE in names:
        return _ROOT_OF_ARCHIVE
    candidates = list(filter(_CAD_NAME.search, names)) or names
    if len(candidates) != 1:
        raise FormatError(f"expected one CAD file in the zip, got {len(candidates)}; unpack it first")
    return candidates[0]


class LinkedFiles:
    """Finds the files of an assembly. Nothing outside the folder of its main file is opened."""

    def __init__(self, main_file: Path) -> None:
        self._folder = main_file.parent.resolve()
        #: The files that are being read, each of which refers to the next
        self.chain = [self._folder / main_file.name]
        self._count = 0

    def find(self, reference: str) -> Path:
        """A reference may be a path on the sender's machine, so its bare name is tried too, in any case."""
        parts = re.split(r"[\\/]", reference)
        beside = self.chain[-1].parent
        try:
            is_relative = ".." not in parts and ":" not in reference
            if is_relative and (path := self._if_within_folder(beside.joinpath(*parts))):
                return path
            for candidate in sorted(beside.iterdir()):
                if candidate.name.lower() == parts[-1].lower() and (
                    path := self._if_within_folder(candidate)
                ):
                    return path
        except (OSError, ValueError, RuntimeError):  # a name that no file can have, or a loop of links
            pass
        raise FormatError(f"there is no file {excerpt(parts[-1], 100)} beside it")

    def _if_within_folder(self, path: Path) -> Path | None:
        path = path.resolve()  # a link may lead out
        return path if path.is_relative_to(self._folder) and path.is_file() else None

    def require_readable(self, path: Path) -> None:
        """Call this once for each file, before it is read."""
        if path in self.chain or len(self.chain) > MAX_ASSEMBLY_DEPTH:
            raise FormatError(f"it refers to itself, or is nested more than {MAX_ASSEMBLY_DEPTH} deep")
        self._count += 1
        if self._count > MAX_LINKED_FILES:
            raise FormatError(f"there are more files than the limit of {MAX_LINKED_FILES:,}")
