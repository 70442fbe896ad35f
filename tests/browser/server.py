"""Serving a test's portal from a process of its own."""

import os
import threading
import time

PASSWORD = "only for this test"


def serve(fill, worker=False):
    """Fill an empty MOHOSCOPE_HOME, serve it on a free port, and print the address."""
    import django
    import waitress
    from django.conf import settings

    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    from django.contrib.auth.models import User

    from portal.database.schema import ensure_schema
    from portal.wsgi import application

    ensure_schema()
    User.objects.create_user("test-user", password=PASSWORD)
    User.objects.create_user("test-curator", password=PASSWORD, is_staff=True)
    fill()
    if worker:
        threading.Thread(target=_work, daemon=True).start()
    server = waitress.create_server(application, host="127.0.0.1", port=0)
    print(f"http://127.0.0.1:{server.effective_port}", flush=True)
    server.run()


def sign_in(page, name):
    page.fill("[name=username]", name)
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")
    page.wait_for_url(lambda address: "sign-in" not in address)


def _work():
    from portal.jobs.attempts import run_job
    from portal.models import Job

    while True:
        for job in Job.objects.filter(state="queued"):
            run_job(str(job.pk))
        time.sleep(0.2)
