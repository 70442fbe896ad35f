from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.management import call_command

from processing.errors import InputError
from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Set up a portal, fill it with real and synthetic examples, and serve it on this machine."
    example = "mohoscope demo --port 8000"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes any free one")
        parser.add_argument("--data", type=Path, metavar="DIR", help="also load the reference sets and results in DIR")

    def handle(self, port: int, data: Path | None, **options: Any) -> None:
        from portal.demo.processes import interrupt_once, listen

        if data and not data.is_dir():
            raise InputError(f"{data}: there is no such folder. `mohoscope download` makes one with reference data.")
        with listen(port) as listener, suppress(KeyboardInterrupt):
            interrupt_once()
            self._run(listener, data)
        self.stderr.write("Stopped. The next start carries on from here.", str)

    def _run(self, listener: Any, data: Path | None) -> None:
        import waitress
        from django.conf import settings

        from portal.database.schema import ensure_schema
        from portal.demo.seed import seed
        from portal.jobs.children import running_worker
        from portal.jobs.queue import deliver_afresh
        from portal.models import Job
        from portal.uploads.limits import largest_body_bytes
        from portal.wsgi import application

        self.stderr.write(f"Keeping data in {settings.MOHOSCOPE_HOME}", str)
        ensure_schema()
        if data:
            call_command("load", data, stdout=self.stderr, stderr=self.stderr)
        seed()
        deliver_afresh()
        with running_worker():
            server = waitress.create_server(
                application, sockets=[listener], threads=6, max_request_body_size=largest_body_bytes()
            )
            self.stdout.write(f"Mohoscope is at http://127.0.0.1:{listener.getsockname()[1]}/  (Ctrl-C stops it)")
            self.stdout.flush()
            if waiting := Job.objects.unfinished().count():
                self.stderr.write(f"The map fills in as a worker does {waiting} jobs.", str)
            server.run()
