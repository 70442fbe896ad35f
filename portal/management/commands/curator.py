from argparse import ArgumentParser
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Let an account review uploads and publish releases, or list those that may."
    example = "mohoscope curator NAME"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="?", metavar="NAME", help="the username of someone who has signed up")
        parser.add_argument("--remove", action="store_true", help="make the account an ordinary contributor's again")

    def handle(self, name: str | None, remove: bool, **options: Any) -> None:
        from django.contrib.auth import get_user_model

        from portal.database.schema import ensure_schema

        ensure_schema()
        accounts = get_user_model().objects
        if remove and not name:
            raise InputError("--remove needs the name of a curator. `mohoscope curator` lists them.")
        if name and not accounts.filter(username=name).update(is_staff=not remove):
            raise InputError(f"There is no account {name!r}. Sign up on the portal first, at /account/sign-up/.")
        curators = accounts.filter(is_staff=True, is_active=True).order_by("username")
        self.stdout.write(f"Curators: {', '.join(curators.values_list('username', flat=True)) or 'none'}.")
