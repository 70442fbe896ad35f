"""`mohoscope recipe`."""

from typing import Any

from django.core.management.base import CommandParser

from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Print a recipe, with a comment on each setting, to copy and change."
    example = "mohoscope recipe default > mine.toml"

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", default="default", help="such as default, ice, tork2019 or bilby")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.methods.recipes import recipe_path

        self.stdout.write(recipe_path(options["name"]).read_text(encoding="utf-8", errors="replace"))
