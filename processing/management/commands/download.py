import shlex
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Download published Moho depths (SeisCRUST) and CRUST1.0 from their makers"
    example = "mohoscope download --out reference-data"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--out", type=Path, default=Path("reference-data"), metavar="DIR", help="default: reference-data"
        )
        parser.add_argument("--again", action="store_true", help="download even what is already there")
        parser.add_argument("--seiscrust-url", metavar="URL", help="a mirror of the root of SeisCRUST's repository")
        parser.add_argument("--crust1-url", metavar="URL", help="a mirror of crust1.0.tar.gz")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.references.credits import KNOWN
        from processing.references.download import SOURCES, download

        folder, failures = options["out"], []
        for source in SOURCES:
            about = KNOWN[source.name]
            self.stderr.write(f"Getting {about.title} ...", str)
            try:
                fresh = download(source, folder, url=options[f"{source.name}_url"], again=options["again"])
            except InputError as error:
                failures.append(f"{error} (--{source.name}-url sets the address.)")
            else:
                state = "saved in" if fresh else "already in"
                self.stdout.write(f"{about.title}: {state} {folder / source.name}\n  Credit: {about.credit}")
        if failures:
            raise InputError("\n".join(failures))
        self.stdout.write(f"To see them on the map: mohoscope demo --data {shlex.quote(str(folder))}")
