"""The Celery application and its one task. `mohoscope worker` runs it."""

from celery import Celery

from portal.jobs.attempts import run_job

app = Celery("mohoscope")
app.config_from_object("django.conf:settings", namespace="CELERY")


@app.task(name="mohoscope.run_job")
def run(job_id: str) -> None:
    run_job(job_id)
