"""What the commands that send and correct work share. A correction is of this machine's portal, or of a remote one."""

import json
import os
import re
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand


class CorrectingCommand(ProductCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        add_portal_arguments(parser, "a remote portal, to ask with your token; default: $MOHOSCOPE_PORTAL, or this one")
        parser.add_argument("--json", action="store_true", help="print each correction as one JSON object")

    def add_target_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", metavar="TARGET", help="result:ID, upload:ID or set:SLUG")
        parser.add_argument("--reason", required=True, metavar="TEXT", help="for the history, which is public")

    def ask(self, kind: str, options: dict[str, Any]) -> None:
        from portal.ingest.corrections import Target
        from portal.uploads import corrections
        from portal.uploads.forms import CorrectionForm

        fields = {name: options.get(name, "") for name in ("target", "reason", "citation", "licence")} | {"kind": kind}
        given = checked(CorrectionForm(fields))
        if options["portal"]:
            with closing(portal_from(options)) as portal:
                return self.show(portal.post("corrections/", fields), options)
        with as_operator():
            made = corrections.ask(None, kind, Target.parse(given["target"]), given["reason"], given["wording"])
        return self.show(facts_of(made), options)

    def show(self, correction: dict[str, Any], options: dict[str, Any]) -> None:
        if options["portal"]:
            self.stderr.write(harmless(f"Correction {correction['id']} at {options['portal']}"), str)
        self.stdout.write(json.dumps(correction) if options["json"] else harmless("\n".join(correction["outcome"])))


def checked(form: Any) -> dict[str, Any]:
    if not form.is_valid():
        raise InputError(" ".join(f"{name}: {' '.join(whys)}" for name, whys in form.errors.items()))
    return form.cleaned_data


@contextmanager
def as_operator() -> Iterator[None]:
    from rest_framework.exceptions import APIException

    from portal.database.schema import ensure_schema

    ensure_schema()
    try:
        yield
    except APIException as error:
        raise InputError(str(error.detail)) from None


def facts_of(correction: Any) -> dict[str, Any]:
    """As the API gives it, but for its address."""
    from portal.api.corrections import OutcomeShape

    shape = OutcomeShape(correction)
    del shape.fields["url"]
    return dict(shape.data)


def add_portal_arguments(parser: ArgumentParser, portal_help: str) -> None:
    """There is no --token, because other users of a machine can read command lines."""
    parser.add_argument("--portal", default=os.environ.get("MOHOSCOPE_PORTAL"), metavar="URL", help=portal_help)
    parser.add_argument(
        "--token-file", type=Path, metavar="FILE", help="holds your API token; default: $MOHOSCOPE_TOKEN"
    )


def portal_from(options: Mapping[str, Any]) -> Any:
    from portal.remote import Portal

    path = options["token_file"]
    token = path.read_text("utf-8-sig", "replace") if path else os.environ.get("MOHOSCOPE_TOKEN", "")
    if not options["portal"]:
        raise InputError("Name the portal, with --portal URL or in MOHOSCOPE_PORTAL.")
    if not token.strip():
        raise InputError("Make a token on the portal's account page, and put it in MOHOSCOPE_TOKEN or a --token-file.")
    return Portal(options["portal"], token.strip())


def harmless(text: str) -> str:
    """Other people's words must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
