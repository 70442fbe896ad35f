import errno
import gzip
import io
import tarfile
import zipfile
from pathlib import Path

import pytest

from processing.files.archives import LimitError, Limits, Unpacker
from tests.damage import damaged


def packed(form, members):
    content = io.BytesIO()
    if form == "zip":
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
    else:
        with tarfile.open(fileobj=content, mode="w:gz") as archive:
            for name, data in members.items():
                member = tarfile.TarInfo(name)
                if isinstance(data, str):
                    member.type, member.linkname, data = tarfile.SYMTYPE, data, b""
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def unpack(tmp_path, content, **limits):
    (path := tmp_path / "upload").write_bytes(content)
    return Unpacker(Limits(**limits)).unpack(path, tmp_path / "deep/inside")


def written(tmp_path):
    return {path for path in tmp_path.rglob("*") if not path.is_dir()} - {tmp_path / "upload"}


@pytest.mark.parametrize("form", ["zip", "tar"])
def test_no_path_leaves_the_folder(tmp_path, form):
    members = {"a/b": b"1", "../up": b"2", "a\\..\\..\\up": b"3", str(tmp_path / "absolute"): b"4", "a//b": b"5"}
    problems = unpack(tmp_path, packed(form, members))
    assert len(problems) == 2 and all("leaves its folder" in problem for problem in problems)
    assert all(path.is_relative_to(tmp_path / "deep/inside") for path in written(tmp_path))
    assert sorted(path.read_bytes() for path in written(tmp_path)) == [b"1", b"4", b"5"]


def test_links_are_not_followed(tmp_path):
    problems = unpack(tmp_path, packed("tar", {"out": str(tmp_path), "out/file": b"1"}))
    assert "is a link" in problems[0] and written(tmp_path) == {tmp_path / "deep/inside/out/file"}


@pytest.mark.parametrize("form", ["zip", "tar", "gz"])
def test_what_unpacks_past_the_limit_is_refused_and_not_kept(tmp_path, form):
    zeros = bytes(3_000_000)
    with pytest.raises(LimitError, match="2 MB unpacked"):
        unpack(tmp_path, gzip.compress(zeros) if form == "gz" else packed(form, {"a": zeros}), unpacked_bytes=2_000_000)
    assert not written(tmp_path)


@pytest.mark.parametrize(("limit", "words"), [({"files": 2}, "2 files"), ({"archive_bytes": 50}, "for an archive")])
@pytest.mark.parametrize("form", ["zip", "tar"])
def test_the_other_limits(tmp_path, form, limit, words):
    with pytest.raises(LimitError, match=words):
        unpack(tmp_path, packed(form, dict.fromkeys("abc", b"1")), **limit)


def test_an_oversized_tar_header_is_not_read_into_memory(tmp_path):
    assert "oversized header" in unpack(tmp_path, packed("tar", {"a" * 2_000_000: b""}))[0]


@pytest.mark.parametrize("form", ["zip", "tar"])
def test_a_full_disk_ends_the_job_and_is_not_blamed_on_the_archive(tmp_path, monkeypatch, form):
    def open_on_a_full_disk(path, mode, real=Path.open):
        if mode == "wb" and path.name == "a":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode)

    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    with pytest.raises(LimitError, match=r"no room.*TMPDIR"):
        unpack(tmp_path, packed(form, {"a": b"1"}))


@pytest.mark.parametrize("form", ["zip", "tar", "plain tar"])
def test_damage_is_reported_and_never_raised(tmp_path, form):
    content = packed(form, {"a": b"1" * 99, "b/c": b"2"})
    for copy in damaged(gzip.decompress(content) if form == "plain tar" else content, 40):
        try:
            problems = unpack(tmp_path, copy)
        except LimitError as error:
            problems = [str(error)]
        assert all(problem.startswith(str(tmp_path / "upload")) for problem in problems)
