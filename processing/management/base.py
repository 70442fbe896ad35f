"""What every command shares: an example in its help, and plain errors."""

import argparse
import errno
import re
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from processing.errors import InputError

_DJANGO_OPTIONS = {"verbosity", "settings", "pythonpath", "traceback", "no_color", "force_color", "version"}


class ProductCommand(BaseCommand):
    """Import the science inside `handle`, so that `--help` stays quick."""

    example = ""
    requires_system_checks: list[str] = []

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, epilog=f"Example: {self.example}", **kwargs)
        parser._negative_number_matcher = re.compile(r"-\.?\d")  # or a region such as -125/-100/30/50 is an option
        for action in parser._actions:
            if action.dest in _DJANGO_OPTIONS:
                action.help = argparse.SUPPRESS
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except InputError as error:
            raise CommandError(str(error)) from error
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise CommandError(f"{error.filename or 'Writing'}: {error.strerror}. Free some space.") from error
            if error.filename is None:
                raise
            raise CommandError(f"{error.filename}: {error.strerror}. Check the path and its permissions.") from error
