"""The Celery application, its one task, and the broker that serves when there is no Redis."""

import time
import uuid
from pathlib import Path
from typing import Any

from celery import Celery
from kombu.transport import filesystem
from kombu.utils.json import dumps

from portal.jobs.attempts import run_next

app = Celery("mohoscope")
app.config_from_object("django.conf:settings", namespace="CELERY")


@app.task(name="mohoscope.run_job")
def run(job_id: str) -> None:
    """One message is sent for each job, but the job that runs is the one whose turn it is."""
    run_next()


class Channel(filesystem.Channel):
    """Celery's file-system broker, made safe against a reader that comes in mid-write."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.data_folder_in = self.data_folder_out = self.transport_options["folder"]
        self.control_folder.mkdir(parents=True, exist_ok=True)

    @property
    def control_folder(self) -> Path:
        return Path(self.transport_options["folder"]) / "control"

    def _put(self, queue: str, payload: Any, **options: Any) -> None:  # type: ignore[override]
        """Readers take the first name in order, so it starts with the time; and they skip a name without the queue."""
        draft = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4()}"
        draft.write_text(dumps(payload), encoding="utf-8")
        draft.replace(f"{draft}.{queue}.msg")


class Transport(filesystem.Transport):
    Channel = Channel
