from argparse import ArgumentParser
from typing import Any

from portal.management.contributing import CorrectingCommand
from processing.management.options import add_credit_arguments


class Command(CorrectingCommand):
    help = "Change the citation or licence of a result, an upload or a set."
    example = 'mohoscope amend set:my-depths --citation "Who made it (2026)" --reason "The year was wrong."'

    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_target_arguments(parser)
        add_credit_arguments(parser)
        super().add_arguments(parser)

    def handle(self, **options: Any) -> None:
        self.ask("amend", options)
