"""A pytest plugin, loaded before Django's settings, that keeps tests away from the user's own portal."""

import atexit
import os
import secrets
import shutil
import tempfile

os.environ["MOHOSCOPE_HOME"] = tempfile.mkdtemp(prefix="mohoscope-test-")
atexit.register(shutil.rmtree, os.environ["MOHOSCOPE_HOME"], ignore_errors=True)

# Other services are used only when named for the tests, as TEST_DATABASE_URL and TEST_REDIS_URL.
for name in ("DATABASE_URL", "REDIS_URL"):
    os.environ[name] = os.environ.get(f"TEST_{name}", "")
for name in ("MOHOSCOPE_FILES", "MOHOSCOPE_S3_BUCKET", "MOHOSCOPE_PRODUCTION"):
    os.environ.pop(name, None)
if os.environ["DATABASE_URL"]:
    os.environ |= {"MOHOSCOPE_SECRET_KEY": secrets.token_urlsafe(50), "MOHOSCOPE_HTTPS": "0"}
