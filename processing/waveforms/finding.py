"""Walking files, folders and archives, and telling what each file is by its content."""

import os
import re
import stat
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

from processing.errors import InputError
from processing.files.archives import LimitError, Limits, Unpacker, is_archive
from processing.files.tables.text import NotATable
from processing.records import DAMAGED_FILE, UNREADABLE_FILE, Event, Rejection
from processing.waveforms import containers, miniseed, sac
from processing.waveforms.catalogue import Catalogue
from processing.waveforms.dispersion_files import DispersionFile, looks_like_dispersion, read_dispersion
from processing.waveforms.inventory import Inventory
from processing.waveforms.metadata_files import Metadata, read_metadata
from processing.waveforms.receiver_files import index_any_sac, index_receiver_table, looks_like_receiver_table
from processing.waveforms.segments import Segment, Unusable
from processing.waveforms.xml_files import opens_with_a_tag

STACKS_SUFFIX = ".stacks.nc"

_HEAD_BYTES = 4096
_NEVER_OPENED = re.compile(r"\._|\..*\.part$|(__MACOSX|__pycache__|\.git|\.venv|\.ipynb_checkpoints|\.Trash.*)$")
# Waveforms have such names too (.M is a quality code, NC a network), so their content is checked first.
_CLUTTER = re.compile(
    r"^(\.|~\$|thumbs\.db$|desktop\.ini$|readme|licen[cs]e)|"
    r"\.(png|jpe?g|gif|tiff?|svg|bmp|webp|e?ps|pdf|docx?|odt|pptx?|rtf|md|rst|html?|"
    r"py|pyc|ipynb|m|sh|toml|ya?ml|json|log|nc|kmz|kml|part|bak)$",
    re.IGNORECASE,
)
_WAVEFORM_NAME = re.compile(r"\.(sac|mseed|miniseed|ms|msd|seed|[bhse]h[zne12rt])$", re.IGNORECASE)
# GSE2, SLIST or TSPAIR, Seismic Handler, and alphanumeric SAC with its unset values.
_WAVEFORM_TEXT = re.compile(rb"^WID2 \d|\ATIMESERIES |\ADELTA: |^ +-12345\.0+ +-12345\.0+ +-12345\.0", re.MULTILINE)
_SPREADSHEET_NAME = re.compile(r"\.(xlsx?|ods)$", re.IGNORECASE)


class Finder:
    """Gathers all that some paths hold. `close` removes what it unpacked."""

    def __init__(self, limits: Limits | None = None):
        self.segments: dict[tuple[str, str], list[Segment]] = defaultdict(list)
        self.events: list[Event] = []
        self.inventories: list[Inventory] = []
        self.skipped: list[Rejection] = []
        self.notes: list[str] = []
        self.dispersion: dict[str, str] = {}  # the names of files that look like curves or maps, by path
        self.saw_stacks = False
        self.ignored: set[str] = set()  # the paths of files that are about something else
        self._unpacker = Unpacker(limits)
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._seen: set[str | tuple[int, int]] = set()

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def add_metadata(self, metadata: Metadata, path: Path, name: str) -> None:
        if isinstance(metadata, Catalogue):
            self.events += metadata.events
        else:
            self.inventories.append(metadata)
        self.skipped += [Rejection("bad row", detail, name) for detail in metadata.skipped]
        self.notes += metadata.notes
        if metadata.passed_over:
            self.notes.append(f"{name}: these columns were passed over: {', '.join(metadata.passed_over)}.")
        self._is_new(str(path), path.stat())

    def _is_new(self, path: str, status: os.stat_result) -> bool:
        """False for a file or folder met before, as through a link."""
        key = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def walk(self, path: str, name: str, nesting: int = 0) -> None:
        if not name.isascii():  # a name in another encoding could not be printed or stored
            name = name.encode(errors="replace").decode()
        try:
            status = os.stat(path)  # noqa: PTH116 (pathlib would double the time of a large scan)
            if not self._is_new(path, status):
                return
            if stat.S_ISDIR(status.st_mode):
                for entry in sorted(os.listdir(path)):  # noqa: PTH208
                    if not _NEVER_OPENED.match(entry):
                        inner = f"{path}{os.sep}{entry}"
                        self.walk(inner, inner if name == path else f"{name}{os.sep}{entry}", nesting)
            elif stat.S_ISREG(status.st_mode):
                self._add_file(path, name, status.st_size, nesting)
        except LimitError:
            raise
        except Unusable as fault:
            self.skipped.append(Rejection(fault.reason, fault.detail, name))
        except InputError as error:
            self.skipped.append(Rejection("bad metadata", str(error), name))
        except OSError as error:
            self.skipped.append(Rejection(UNREADABLE_FILE, f"{error.strerror}. Check it and its permissions.", name))

    def _add_file(self, path: str, name: str, size: int, nesting: int) -> None:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            head = file.read(_HEAD_BYTES)
        if miniseed.is_miniseed(head):
            self._add_miniseed(path, name, head, nesting)
        elif sac.byte_order(head) and head[257:262] != b"ustar" and not head.startswith(b"PK\x03\x04"):
            self._add_segments([index_any_sac(head, size, path, name)])
        elif is_clutter(name):
            self.saw_stacks |= name.endswith(STACKS_SUFFIX)
            self.ignored.add(path)
        elif head.startswith(containers.HDF5_MARK):
            folder = self._folder()
            self.notes += containers.unpack_hdf5(Path(path), folder, name, partial(self._unpacker.count, name))
            self.walk(str(folder), name, nesting + 1)
        elif _SPREADSHEET_NAME.search(name):
            raise Unusable("unknown format", "Spreadsheets are not read. Save the table as CSV.")
        elif is_archive(head):
            self._add_archive(Path(path), name, nesting)
        elif not opens_with_a_tag(head) and (_WAVEFORM_NAME.search(name) or _is_other_format(head)):
            kind = "It is empty" if not head else "It is neither binary SAC nor miniSEED, or its start is damaged"
            raise Unusable("unknown format", f"{kind}. Convert it to one of those formats, or copy it again.")
        elif not opens_with_a_tag(head) and looks_like_dispersion(head):
            self.dispersion[path] = name
        elif opens_with_a_tag(head) or not self._add_receiver_table(path, name, head):
            if not (listed := read_metadata(Path(path), name, head)):
                self.ignored.add(path)
            for metadata in listed:
                self.add_metadata(metadata, Path(path), name)

    def _add_receiver_table(self, path: str, name: str, head: bytes) -> bool:
        """False if the file is something else."""
        if not looks_like_receiver_table(head):
            return False
        try:
            segments, notes = index_receiver_table(Path(path), name, self._folder() / "samples")
        except NotATable:
            return False
        self._add_segments(segments)
        self.notes += notes
        return True

    def read_dispersion(self) -> list[DispersionFile]:
        """The curves and maps that were found. A file that can't be read is skipped."""
        files = []
        for path, name in self.dispersion.items():
            try:
                files.append(read_dispersion(path, name))
            except InputError as error:
                self.skipped.append(Rejection("bad dispersion", str(error), name))
        return files

    def _add_segments(self, segments: list[Segment]) -> None:
        for segment in segments:
            self.segments[segment.network, segment.station].append(segment)

    def _add_miniseed(self, path: str, name: str, head: bytes, nesting: int) -> None:
        segments, lost_bytes = miniseed.index_miniseed(path, name)
        self._add_segments(segments)
        if miniseed.is_volume(head):
            if containers.unpack_seed_headers(Path(path), folder := self._folder()):
                self.walk(str(folder), name, nesting + 1)
            elif not segments:
                raise Unusable("unknown format", "It is dataless SEED that can't be read. Convert it to StationXML.")
        elif lost_bytes:
            rest = "The whole records were kept" if segments else "It holds no whole record"
            raise Unusable(DAMAGED_FILE, f"It is cut off or damaged ({lost_bytes} bytes). {rest}; copy it again.")

    def _add_archive(self, path: Path, name: str, nesting: int) -> None:
        if nesting >= self._unpacker.limits.nesting:
            raise Unusable("archive too deep", f"It lies inside {nesting} other archives. Unpack the outer ones first.")
        problems = self._unpacker.unpack(path, folder := self._folder(), name)
        self.skipped += [Rejection("bad archive entry", problem, name) for problem in problems]
        self.walk(str(folder), name, nesting + 1)

    def _folder(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="mohoscope-")
        return Path(tempfile.mkdtemp(dir=self._scratch.name))


def is_clutter(name: str) -> bool:
    """Whether the name is one that waveforms and their metadata seldom have."""
    return bool(_CLUTTER.search(Path(name).name))


def _is_other_format(head: bytes) -> bool:
    """Waveforms as text, or any binary file. Zero bytes don't count, since UTF-16 text has them."""
    is_binary = not head.startswith((b"\xff\xfe", b"\xfe\xff")) and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 2
    return is_binary or bool(_WAVEFORM_TEXT.search(head))
