"""Unpacking zip, tar and compressed files from strangers: within limits, and never outside the target folder."""

import bz2
import errno
import gzip
import io
import itertools
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from processing.errors import InputError

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_BLOCK_BYTES = 1 << 20
_LONGEST_ENTRY_BYTES = 500  # on average, in a zip's directory
_TAR_NOTES = (tarfile.XHDTYPE, tarfile.XGLTYPE, tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK, b"X")


@dataclass(frozen=True)
class Limits:
    """`unpacked_bytes` and `files` are totals over all the archives of one job, nested ones included."""

    archive_bytes: int = 20 * 10**9
    unpacked_bytes: int = 50 * 10**9
    files: int = 1_000_000
    nesting: int = 3


class LimitError(InputError):
    """Input past a stated limit. It ends the job, where one damaged file would only be skipped."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause} {cure}".strip())
        self.cause = cause


def is_archive(head: bytes) -> bool:
    """Judge by a file's first 512 bytes, never by its name."""
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06", *_COMPRESSORS)) or _is_tar(head)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


class _Member(tarfile.TarInfo):
    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        # tarfile reads these into memory whole, whatever size they claim.
        if self.type in _TAR_NOTES and self.size > _BLOCK_BYTES:
            raise tarfile.ReadError("oversized header")
        return super()._proc_member(archive)  # type: ignore[misc]


class _WatchedZip(io.FileIO):
    """zipfile reads an archive's whole directory at once, and takes ten times its size to parse it.

    No other read is over a block, so such a read is made in parts, and `on_entries` may stop it.
    """

    def __init__(self, path: Path, on_entries: Callable[[int], None]):
        super().__init__(path)
        self._on_entries = on_entries

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size <= _BLOCK_BYTES:
            return super().read(size)
        blocks, entries = [], 0
        while size and (block := super().read(min(size, _BLOCK_BYTES))):
            blocks.append(block)
            size -= len(block)
            entries += max(block.count(b"PK\x01\x02"), len(block) // _LONGEST_ENTRY_BYTES)
            self._on_entries(entries)
        return b"".join(blocks)


class Unpacker:
    """Unpacks archives against one running total of the limits."""

    def __init__(self, limits: Limits | None = None):
        self.limits = limits or Limits()
        self._bytes = self._files = 0
        self._copies = itertools.count(2)

    def unpack(self, archive: Path, folder: Path, name: str | None = None) -> list[str]:
        """Write the archive's plain files under `folder`, and return a sentence for each thing left out."""
        name = name or str(archive)
        if archive.stat().st_size > self.limits.archive_bytes:
            raise _over(name, f"{_size(self.limits.archive_bytes)} for an archive")
        folder.mkdir(parents=True, exist_ok=True)
        problems: list[str] = []
        with archive.open("rb") as file:
            head = file.read(8)
        with _noting_damage(problems, f"{name} could not be unpacked to its end", folder):
            if head.startswith(b"PK"):
                self._unzip(archive, folder, name, problems)
            else:
                opener = next((opener for mark, opener in _COMPRESSORS.items() if head.startswith(mark)), open)
                with opener(archive, "rb") as stream:
                    is_tar = _is_tar(stream.read(512))
                    stream.seek(0)
                    if is_tar:
                        self._untar(stream, folder, name, problems)
                    else:
                        self.count(name, 0)
                        self._write(stream, folder, archive.stem, name, problems, uncounted=True)
        return problems

    def _unzip(self, archive: Path, folder: Path, name: str, problems: list[str]) -> None:
        with _WatchedZip(archive, partial(self._check_files, name)) as file, zipfile.ZipFile(file) as packed:
            members = [member for member in packed.infolist() if not member.filename.endswith(("/", "\\"))]
            for member in members:
                self.count(name, member.file_size)
            for member in members:
                # zipfile can't bound the memory that its other methods use.
                if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    problems.append(f"{name}: {member.filename!r} is encrypted or oddly compressed. Use a plain zip.")
                elif member.external_attr >> 28 == 0o12:
                    problems.append(f"{name}: {member.filename!r} is a link. Pack the file itself.")
                else:
                    what = f"{name}: {member.filename!r} is damaged"
                    with _noting_damage(problems, what, folder), packed.open(member) as stream:
                        self._write(stream, folder, member.filename, name, problems)

    def _untar(self, stream: IO[bytes], folder: Path, name: str, problems: list[str]) -> None:
        with tarfile.open(fileobj=stream, mode="r:", tarinfo=_Member) as packed:
            for member in packed:
                if member.size < 0:  # it would lead back to an earlier member, for ever
                    raise tarfile.ReadError("negative size")
                self.count(name, member.size)
                if member.isfile() and (content := packed.extractfile(member)):
                    self._write(content, folder, member.name, name, problems)
                elif not member.isdir():
                    problems.append(f"{name}: {member.name!r} is a link or a device. Pack the file itself.")

    def _check_files(self, name: str, more: int) -> None:
        if self._files + more > self.limits.files:
            raise _over(name, f"{self.limits.files:,} files")

    def count(self, name: str, size: int, files: int = 1) -> None:
        """Add to the running totals, and raise LimitError if they pass the limits."""
        self._bytes += size
        self._check_files(name, files)
        self._files += files
        if self._bytes > self.limits.unpacked_bytes:
            raise _over(name, f"{_size(self.limits.unpacked_bytes)} unpacked")

    def _write(
        self, stream: IO[bytes], folder: Path, member: str, name: str, problems: list[str], uncounted: bool = False
    ) -> None:
        # Absolute paths are kept inside the folder, as tar does.
        parts = [part.replace(":", "_") for part in re.split(r"[/\\]", member) if part not in ("", ".")]
        if ".." in parts or not 0 < len(parts) <= 32 or max(len(part.encode(errors="replace")) for part in parts) > 240:
            problems.append(f"{name}: the path {member[:80]!r} leaves its folder or is too long. Pack it again.")
            return
        target = folder.joinpath(*parts)
        if target.exists():
            target = target.with_name(f"{target.stem[:100]} ({next(self._copies)}){target.suffix[:20]}")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with target.open("wb") as file:
                while block := stream.read(_BLOCK_BYTES):
                    self.count(name, len(block) * uncounted, files=0)
                    file.write(block)
        except BaseException:
            target.unlink(missing_ok=True)
            raise


@contextmanager
def _noting_damage(problems: list[str], what: str, folder: Path) -> Iterator[None]:
    """A full disk is no fault of the archive, and going on would give a result from part of the data."""
    try:
        yield
    except LimitError:
        raise
    except (*_DAMAGE, NotImplementedError, RecursionError, OverflowError) as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise LimitError(f"There is no room to unpack into {folder}.", "Free some, or set TMPDIR.") from error
        problems.append(f"{what} ({error}). Pack or copy it again.")


def _size(count: int) -> str:
    return f"{count / 1e9:g} GB" if count >= 1e9 else f"{count / 1e6:g} MB"


def _over(name: str, limit: str) -> LimitError:
    return LimitError(f"{name} is over the limit of {limit}.", "Split it, or unpack it yourself and give the folder.")
