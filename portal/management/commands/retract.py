from argparse import ArgumentParser
from typing import Any

from portal.management.contributing import CorrectingCommand


class Command(CorrectingCommand):
    help = "Take a result, an upload or a set out of the map's next release; its address stays, and says why."
    example = 'mohoscope retract result:12 --reason "The sensor\'s polarity was reversed."'

    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_target_arguments(parser)
        parser.add_argument("--undo", action="store_true", help="reinstate what was retracted")
        super().add_arguments(parser)

    def handle(self, **options: Any) -> None:
        self.ask("reinstate" if options["undo"] else "retract", options)
