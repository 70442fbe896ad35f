import json
import os
import re
import tempfile
from argparse import ArgumentParser
from contextlib import closing
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand

_NOTES_SHOWN = 3


class Command(ProductCommand):
    help = "Send results, stacks, waveforms or a table of depths to a portal, for its curators to review."
    example = 'mohoscope upload results/ --portal URL --licence CC-BY-4.0 --citation "Who made it (year)"'

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", type=Path, metavar="PATH", help="a file, folder or archive")
        add("--portal", default=os.environ.get("MOHOSCOPE_PORTAL"), metavar="URL", help="default: $MOHOSCOPE_PORTAL")
        add("--token-file", type=Path, metavar="FILE", help="holds your API token; default: $MOHOSCOPE_TOKEN")
        add("--licence", "--license", required=True, help="on which others may use it, such as CC-BY-4.0")
        add("--citation", required=True, help="the words in which releases credit it")
        kinds = "results", "stacks", "waveforms", "depths"
        add("--kind", choices=kinds, help="default: judged from the files, and waveforms for an archive")
        add("--recipe", default="", metavar="NAME", help="for waveforms, any built-in one; for stacks, default or ice")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="change components or a prior.* key")
        add("--no-wait", action="store_true", help="return once it is sent, without the report")
        add("--json", action="store_true", help="print each line of the report as a JSON object")

    def handle(self, paths: list[Path], **options: Any) -> None:
        with closing(_portal(options)) as portal:
            self._report(portal, self._send(portal, paths, options), options)

    def _report(self, portal: Any, sent: dict[str, Any], options: dict[str, Any]) -> None:
        from tqdm import tqdm

        upload = sent
        if options["no_wait"]:
            self.stdout.write(json.dumps(upload) if options["json"] else _plain(f"Follow it at {upload['page']}"))
            return
        self.stderr.write(_plain(f"Waiting for the report. Ctrl-C leaves the work running at {upload['page']}"), str)
        with tqdm(total=100, bar_format="{desc} {percentage:3.0f}% {bar}", disable=None, leave=False) as bar:
            for upload in portal.follow(sent):
                bar.n = 100 * upload["progress"]
                bar.set_description_str(_plain(upload["state"].capitalize()))
        for entry in portal.entries(upload):
            self.stdout.write(json.dumps(entry | {"upload": upload["url"]}) if options["json"] else _describe(entry))
        if upload["state"] in ("failed", "cancelled"):
            raise InputError(_plain(f"Nothing came of this upload. {upload['message']}\nSee {upload['page']}"))
        if not options["json"]:
            counts = upload["counts"] | {"awaiting review": upload["counts"]["pending"]}
            names = "awaiting review", "accepted", "rejected", "duplicates", "refused"
            tally = ", ".join(f"{counts[name]} {name}" for name in names if counts[name])
            self.stdout.write(_plain(f"{tally}. Private preview: {upload['page']}"))

    def _send(self, portal: Any, paths: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        from tqdm import tqdm

        from portal.remote import kind_of, pack
        from portal.uploads.limits import size_text

        kind, limits = options["kind"] or kind_of(paths), portal.limits()
        fields = {name: options[name] for name in ("licence", "citation", "recipe")}
        fields |= {"kind": kind, "settings": "\n".join(options["set"])}
        _check(fields)
        with tempfile.TemporaryDirectory(prefix="mohoscope-") as scratch:
            files = pack(paths, kind, Path(scratch), limits["files_sent"])
            size_bytes = sum(file.stat().st_size for file in files)
            if size_bytes > limits["size_bytes"]:
                over = f"{size_text(size_bytes)}, over the portal's limit of {size_text(limits['size_bytes'])}"
                raise InputError(f"This upload is {over}. Send it in parts, or send what `mohoscope stack` makes.")
            self.stderr.write(f"Sending {size_text(size_bytes)} of {kind} to {portal.address}", str)
            with tqdm(total=size_bytes, unit="B", unit_scale=True, disable=None, leave=False) as bar:
                upload, new = portal.send(fields, files, bar.update)
        if not new:
            self.stderr.write("You sent these files before: that upload stands, with its licence and citation.", str)
        return upload


def _portal(options: dict[str, Any]) -> Any:
    """There is no --token, because other users of a machine can read command lines."""
    from portal.remote import Portal

    path = options["token_file"]
    token = path.read_text("utf-8-sig", "replace") if path else os.environ.get("MOHOSCOPE_TOKEN", "")
    if not options["portal"]:
        raise InputError("Name the portal, with --portal URL or in MOHOSCOPE_PORTAL.")
    if not token.strip():
        raise InputError("Make a token on the portal's account page, and put it in MOHOSCOPE_TOKEN or a --token-file.")
    return Portal(options["portal"], token.strip())


def _check(fields: dict[str, str]) -> None:
    """The portal would say the same, but only after gigabytes were packed and sent."""
    from portal.uploads.forms import UploadForm

    if faults := [f"{name}: {' '.join(whys)}" for name, whys in UploadForm(fields, {"files": ["any"]}).errors.items()]:
        raise InputError(f"Nothing was sent. {' '.join(faults)}")


def _describe(entry: dict[str, Any]) -> str:
    job, notes = entry["job"], entry["notes"]
    state, message = entry["review"] or entry["outcome"], f"{entry['message']} {entry['review_reason']}".strip()
    if entry["outcome"] == "invert" and job:
        state, message = job["state"], job["message"] or message
    more = [f"and {len(notes) - _NOTES_SHOWN} more notes"] * (len(notes) > _NOTES_SHOWN)
    return _plain("\n  ".join([f"{entry['name']} [{state}] {message}", *notes[:_NOTES_SHOWN], *more]))


def _plain(text: str) -> str:
    """A remote server's words must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
