import json
import os
from argparse import ArgumentParser
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.batch import usable_cores
from processing.management.options import (
    add_credit_arguments,
    add_dispersion_argument,
    add_recipe_arguments,
    add_seed_argument,
    add_waveform_arguments,
    at_least,
    chosen_recipe,
    chosen_region,
    report_scan,
)

if TYPE_CHECKING:
    from portal.models import Job
    from portal.surveys.surroundings import SentTogether
    from processing.methods.description import Recipe


class Command(ProductCommand):
    help = "Have the portal's workers invert waveforms, then draft an atlas from the results."
    example = "mohoscope submit waveforms/ --atlas australia"
    workers: ExitStack
    workers_started = 0

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_waveform_arguments(parser)
        add_dispersion_argument(parser)
        self.add_work_arguments(parser)

    def add_work_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--atlas", metavar="ATLAS", help="the atlas to draft; a new one is drawn around the stations")
        add_recipe_arguments(parser)
        add_seed_argument(parser)
        add_credit_arguments(parser)
        add("--workers", type=at_least(0), metavar="N", help="to start here (one a core; none if REDIS_URL is set)")
        add("--no-wait", action="store_true", help="only queue the jobs")
        add("--json", action="store_true", help="print each job as a JSON object when it ends")

    def handle(self, paths: list[Path], events: Path | None, stations: Path | None, **options: Any) -> None:
        from portal.atlases.define import atlas_named
        from portal.surveys.batches import queue_draft

        recipe = chosen_recipe(options)
        self.prepare(options)
        jobs = self.queue(recipe, paths, events, stations, options)
        with ExitStack() as self.workers:
            self.finish(
                [*jobs.values()], [queue_draft(atlas_named(options["atlas"]))] if options["atlas"] else [], options
            )

    def prepare(self, options: dict[str, Any]) -> None:
        """Refuse what is wrong before any long work."""
        from portal.atlases.define import check_slug
        from portal.database.schema import ensure_schema

        if options["atlas"]:
            check_slug(options["atlas"])
        ensure_schema()

    def queue(
        self,
        recipe: "Recipe",
        paths: list[Path],
        events: Path | None,
        stations: Path | None,
        options: dict[str, Any],
        array: "SentTogether | None" = None,
    ) -> dict[str, "Job"]:
        """A job for each station, by its id. The atlas is made too, if it is new.

        The stations are one array, unless they are part of a larger `array`.
        """
        from portal.ingest.origin import Origin
        from portal.surveys.batches import atlas_for, left_out, queue_stations
        from portal.surveys.surroundings import SentTogether
        from processing.waveforms.dataset import scan

        paths = [path.absolute() for path in paths]
        with scan(paths, events, stations, look_around=True, dispersion=options.get("dispersion")) as dataset:
            sites = [source.station for source in dataset.sources.values()]
            region = chosen_region(options["region"]) if options.get("region") else None
            atlas = options["atlas"] and atlas_for(options["atlas"], sites, region)
            report_scan(dataset, left_out(atlas, sites) if atlas else [])
            origin = Origin(None, options["licence"], options["citation"])
            root = Path(os.path.commonpath([path.parent for path in paths]))
            sources = dataset.sources.values()
            array = array or SentTogether(
                recipe, len(sources), lambda: nullcontext(sources), lambda text: self.stderr.write(text, str)
            )
            jobs = queue_stations(sources, recipe, options["seed"], origin, root, array)
            self.stderr.write(f"Submitted {len(jobs)} station{'s' * (len(jobs) != 1)}.", str)
            return dict(zip(dataset.sources, jobs, strict=True))

    def start_workers(self, jobs: list["Job"], options: dict[str, Any]) -> int:
        """As many as these jobs can use, up to `--workers`. Returns how many of the jobs are unfinished."""
        from django.conf import settings

        from portal.jobs.children import running_worker

        most, unfinished = options["workers"], _rows(jobs).unfinished().count()
        if most is None:
            most = 0 if settings.REDIS_URL else usable_cores()
        while not options["no_wait"] and self.workers_started < min(most, unfinished):
            self.workers.enter_context(running_worker("--verbosity=0"))
            self.workers_started += 1
        return unfinished

    def await_quietly(self, jobs: list["Job"], options: dict[str, Any]) -> None:
        from portal.jobs.watching import changes

        if not options["no_wait"] and (left := _rows(jobs).unfinished().count()):
            self.stderr.write(f"Waiting for the workers to end {left} earlier job{'s' * (left != 1)}.", str)
            for _ in changes(_rows(jobs)):
                pass

    def finish(self, jobs: list["Job"], drafts: list["Job"], options: dict[str, Any]) -> None:
        if not options["no_wait"]:
            self._wait([*jobs, *drafts], options)
            self._conclude(jobs, drafts, options["json"])
        elif options["json"]:
            self._print_json([*jobs, *drafts])
        else:
            self.stdout.write("`mohoscope worker` does the jobs, and `mohoscope jobs watch` follows them.")

    def _wait(self, jobs: list["Job"], options: dict[str, Any]) -> None:
        from portal.jobs.watching import ENDED, changes, job_line

        if self.start_workers(jobs, options) and not self.workers_started:
            self.stderr.write("Waiting for the portal's workers. They carry on if this command is stopped.", str)
        ended = (job for job in changes(_rows(jobs)) if job.state in ENDED)
        for number, job in enumerate(ended, 1):
            self.stderr.write(f"{number}/{len(jobs)}  {job_line(job)}", str)
            if options["json"]:
                self._print_json([job])

    def _print_json(self, jobs: list["Job"]) -> None:
        from portal.jobs.watching import job_json

        self.stdout.write("\n".join(json.dumps(job_json(job)) for job in jobs))

    def _conclude(self, jobs: list["Job"], drafts: list["Job"], quiet: bool) -> None:
        from portal.models import Job, Release

        done = _rows(jobs).filter(state=Job.State.DONE).count()
        if not done:
            raise InputError("no station gave a result. The reasons are above.")
        lines = [f"{done} of {len(jobs)} stations have a result."]
        for job in _rows(drafts):
            if job.state != Job.State.DONE:
                raise InputError(f"{lines[0]} No draft was made. {job.message}")
            release = Release.objects.get(key=job.output["release"])
            lines += [f"{release.key} lists {release.stations_listed} stations and maps {release.stations_mapped}."]
            lines += [*release.notes, f"To number it and make it citable: mohoscope publish {release.atlas.slug}"]
        if not quiet:
            self.stdout.write("\n".join(lines))


def _rows(jobs: list["Job"]) -> Any:
    from portal.models import Job

    return Job.objects.filter(pk__in=[job.pk for job in jobs])
