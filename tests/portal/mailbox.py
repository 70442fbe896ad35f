"""An SMTP server on loopback, and the portal's mail directed to it."""

import re
from contextlib import contextmanager
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from portal.environment import mail_server
from tests.services import free_port

ROOT = "https://moho.example"


class Mailbox:
    def __init__(self):
        self.letters, self.port, self._server = [], free_port(), None

    def start(self):
        self._server = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        self._server.start()

    def stop(self):
        if self._server:
            self._server.stop()
        self._server = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.letters.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def take(self):
        """What has come since the last time, by recipient."""
        letters, self.letters = self.letters, []
        taken = {letter["To"]: f"{letter['Subject']}\n{letter.get_content()}" for letter in letters}
        assert len(taken) == len(letters), "someone was written to twice"
        return taken


def link_in(text):
    return re.search(rf"{ROOT}(/\S*)", text)[1]


@contextmanager
def receiving(settings, monkeypatch):
    box = Mailbox()
    monkeypatch.setenv("MOHOSCOPE_SMTP_URL", f"smtp://127.0.0.1:{box.port}")
    monkeypatch.setattr("django.core.mail.utils.DNS_NAME._fqdn", "localhost", raising=False)
    for name, value in mail_server(ROOT).items():
        setattr(settings, name, value)
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.MOHOSCOPE_URL, settings.MOHOSCOPE_SENDS_MAIL = ROOT, True
    box.start()
    try:
        yield box
    finally:
        box.stop()
