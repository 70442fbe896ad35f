import json
from argparse import ArgumentParser
from contextlib import closing
from typing import Any

from portal.management.contributing import CorrectingCommand, as_operator, checked, facts_of, harmless, portal_from
from processing.errors import InputError


class Command(CorrectingCommand):
    help = "List the corrections that were asked for and made, or decide on one."
    example = "mohoscope corrections accept 7"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("decision", nargs="?", choices=("accept", "reject"), help="of a request that waits")
        parser.add_argument("id", nargs="?", type=int, metavar="ID", help="its number in the list")
        parser.add_argument("--reason", default="", metavar="TEXT", help="your answer to the sender; needed to reject")
        super().add_arguments(parser)

    def handle(self, **options: Any) -> None:
        if options["decision"]:
            return self._decide(options)
        for each in (listed := self._listed(options)):
            wording = "".join(f"\n      New {field}: {text}" for field, text in each["wording"].items())
            line = f"{each['id']:>4}  {each['state']:<8}  {each['kind']} {each['target']}: {each['reason']}{wording}"
            self.stdout.write(json.dumps(each) if options["json"] else harmless(line))
        if not listed:
            self.stderr.write("There are no corrections.", str)
        return None

    def _listed(self, options: dict[str, Any]) -> list[dict[str, Any]]:
        from portal.models import Correction

        if options["portal"]:
            with closing(portal_from(options)) as portal:
                return list(portal.listed("corrections/"))
        with as_operator():
            return [facts_of(each) for each in Correction.objects.select_related("owner", "curator")]

    def _decide(self, options: dict[str, Any]) -> None:
        from portal.uploads import corrections
        from portal.uploads.forms import AnswerForm

        if options["id"] is None:
            raise InputError("Give the number of a request. `mohoscope corrections` lists them.")
        given = checked(AnswerForm(options))
        if options["portal"]:
            with closing(portal_from(options)) as portal:
                return self.show(portal.post(f"corrections/{options['id']}/review/", given), options)
        with as_operator():
            decided = corrections.decide(options["id"], None, given["decision"] == "accept", given["reason"])
        return self.show(facts_of(decided), options)
