import json
import tempfile
from argparse import ArgumentParser
from contextlib import closing
from pathlib import Path
from typing import Any

from portal.management.contributing import add_portal_arguments, harmless, portal_from
from processing.errors import InputError
from processing.management.base import ProductCommand

_NOTES_SHOWN = 3


class Command(ProductCommand):
    help = "Send results, stacks, waveforms or a table of depths to a portal, for its curators to review."
    example = 'mohoscope upload results/ --portal URL --licence CC-BY-4.0 --citation "Who made it (year)"'

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", type=Path, metavar="PATH", help="a file, folder or archive")
        add_portal_arguments(parser, "default: $MOHOSCOPE_PORTAL")
        add("--licence", "--license", required=True, help="on which others may use it, such as CC-BY-4.0")
        add("--citation", required=True, help="the words in which releases credit it")
        kinds = "results", "stacks", "waveforms", "depths"
        add("--kind", choices=kinds, help="default: judged from the files, and waveforms for an archive")
        add("--recipe", default="", metavar="NAME", help="for waveforms, any built-in one; for stacks, default or ice")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="change components or a prior.* key")
        add("--replaces", default="", metavar="TARGET", help="your upload:ID, result:ID or set:SLUG that this corrects")
        add("--reason", default="", metavar="TEXT", help="what was wrong with that; it becomes public")
        add("--no-wait", action="store_true", help="return once it is sent, without the report")
        add("--json", action="store_true", help="print each line of the report as a JSON object")

    def handle(self, paths: list[Path], **options: Any) -> None:
        with closing(portal_from(options)) as portal:
            self._report(portal, self._send(portal, paths, options), options)

    def _report(self, portal: Any, sent: dict[str, Any], options: dict[str, Any]) -> None:
        from tqdm import tqdm

        upload = sent
        if options["no_wait"]:
            self.stdout.write(json.dumps(upload) if options["json"] else harmless(f"Follow it at {upload['page']}"))
            return
        self.stderr.write(harmless(f"Waiting for the report. Ctrl-C leaves the work running at {upload['page']}"), str)
        with tqdm(total=100, bar_format="{desc} {percentage:3.0f}% {bar}", disable=None, leave=False) as bar:
            for upload in portal.follow(sent):
                bar.n = 100 * upload["progress"]
                bar.set_description_str(harmless(upload["state"].capitalize()))
        for entry in portal.entries(upload):
            self.stdout.write(json.dumps(entry | {"upload": upload["url"]}) if options["json"] else _describe(entry))
        if upload["state"] in ("failed", "cancelled"):
            why = "It was cancelled." if upload["state"] == "cancelled" else upload["message"]
            raise InputError(harmless(f"Nothing came of this upload. {why}\nSee {upload['page']}"))
        if not options["json"]:
            counts = upload["counts"] | {"awaiting review": upload["counts"]["pending"]}
            names = "awaiting review", "accepted", "rejected", "retracted", "replaced", "duplicates", "refused"
            tally = ", ".join(f"{counts[name]} {name}" for name in names if counts.get(name))
            self.stdout.write(harmless(f"{tally}. Private preview: {upload['page']}"))

    def _send(self, portal: Any, paths: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        from tqdm import tqdm

        from portal.remote import kind_of, pack
        from portal.uploads.limits import size_text

        kind, limits = options["kind"] or kind_of(paths), portal.limits()
        fields = {name: options[name] for name in ("licence", "citation", "recipe", "replaces", "reason")}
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
            cure = f"To change its licence or citation: mohoscope amend upload:{upload['id']}"
            self.stderr.write(harmless(f"You sent these files before, and that upload stands. {cure}"), str)
        if fields["replaces"] and "replaces" not in upload:
            self.stderr.write("This portal is too old for --replaces, so this is sent as work of its own.", str)
        return upload


def _check(fields: dict[str, str]) -> None:
    """The portal would say the same, but only after gigabytes were packed and sent."""
    from portal.uploads.forms import UploadForm

    if faults := [f"{name}: {' '.join(whys)}" for name, whys in UploadForm(fields, {"files": ["any"]}).errors.items()]:
        raise InputError(f"Nothing was sent. {' '.join(faults)}")


def _describe(entry: dict[str, Any]) -> str:
    job, notes = entry["job"], list(dict.fromkeys([*entry.get("skipped", ()), *entry["notes"]]))
    state, message = entry["review"] or entry["outcome"], f"{entry['message']} {entry['review_reason']}".strip()
    if entry["outcome"] == "invert" and job:
        state, message = job["state"], job["message"] or message
    more = [f"and {len(notes) - _NOTES_SHOWN} more notes"] * (len(notes) > _NOTES_SHOWN)
    return harmless("\n  ".join([f"{entry['name']} [{state}] {message}", *notes[:_NOTES_SHOWN], *more]))
