"""The folder that holds the portal's state: MOHOSCOPE_HOME, or else the user's data folder."""

import os
import secrets
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path


def home_folder() -> Path:
    folder = Path(os.environ.get("MOHOSCOPE_HOME") or user_data_path("mohoscope")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        sys.exit(f"Error: cannot keep data in {folder}: {error.strerror}. Set MOHOSCOPE_HOME to a writable folder.")
    return folder


def local_secret(home: Path) -> str:
    """A key made at the first start, readable by its owner alone."""
    path = home / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            # Linking fails if another process came first, so all of them end up with the same whole key.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text()
