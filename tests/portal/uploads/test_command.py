"""`mohoscope upload`, against a portal on loopback."""

import json
import os

import pytest
from django.core.management import CommandError, call_command
from django.http import HttpResponsePermanentRedirect
from django.middleware.security import SecurityMiddleware

from portal import remote as client
from portal.models import Result, Token, Upload
from portal.remote import kind_of
from tests.portal.uploads.sending import DEPTHS, result_bytes, work


@pytest.fixture
def upload(live_server, people, monkeypatch):
    """The workers run whenever the command pauses between questions."""
    monkeypatch.setenv("MOHOSCOPE_TOKEN", Token.objects.issue(people["owner"], "test"))
    monkeypatch.setattr(client, "sleep", lambda _: work())
    credit = "--licence", "CC0-1.0", "--citation", 'Côte "d’Or" (2026)'
    return lambda *arguments: call_command("upload", "--portal", live_server.url, *credit, *map(str, arguments))


def test_a_folder_is_sent_once_and_reported_on(upload, tmp_path, capsys):
    for name, content in {"SY.NEW.default.nc": result_bytes(), "SY.NEW.default.png": b"", ".hidden.nc": b""}.items():
        (tmp_path / name).write_bytes(content)
    upload(tmp_path)
    printed = capsys.readouterr().out
    assert "SY.NEW.default.nc [pending] SY.NEW (synthetic): Moho" in printed and "1 file to read, of 1" in printed
    assert Result.objects.get().citation == 'Côte "d’Or" (2026)'
    os.utime(tmp_path / "SY.NEW.default.nc", (1e9, 1e9))
    upload(tmp_path, "--json")
    out, err = capsys.readouterr()
    assert [json.loads(line)["outcome"] for line in out.splitlines()] == ["read", "new"] and "before" in err
    assert Upload.objects.count() == 1


def test_refusals_are_plain_errors(upload, tmp_path, settings, monkeypatch, live_server):
    (table := tmp_path / 'a "table".csv').write_bytes(DEPTHS)
    (large := tmp_path / "large.csv").write_bytes(bytes(1_100_000))
    settings.UPLOAD_LIMITS = settings.UPLOAD_LIMITS | {"MB": 1}
    for arguments, why in (
        ([tmp_path / "absent"], "no such file"),
        ([large], "over the portal's limit of 1 MB"),
        ([table, "--set", "prior.moho_km=40"], "Nothing was sent. settings: Only stacks and waveforms"),
        ([table, "--kind", "results"], "Nothing came of this upload"),
        ([table, "--portal", f"{live_server.url}/elsewhere"], "not as Mohoscope does"),
        ([table, "--portal", "ftp://localhost"], "https://"),
    ):
        with pytest.raises(CommandError, match=why):
            upload(*arguments)
    Token.objects.all().delete()
    with pytest.raises(CommandError, match="revoked"):
        upload(table)


def test_a_portal_that_has_moved_to_https_is_not_followed(upload, tmp_path, monkeypatch):
    monkeypatch.setattr(SecurityMiddleware, "process_request", lambda *_: HttpResponsePermanentRedirect("/moved/"))
    with pytest.raises(CommandError, match="address at which a browser ends up"):
        upload(tmp_path)


def test_the_kind_is_told_from_the_files(shared_data, tmp_path):
    (tmp_path / "depths.csv").write_bytes(DEPTHS)
    assert [kind_of([path]) for path in (tmp_path, shared_data / "waveforms/pab")] == ["depths", "waveforms"]
