"""Django's account forms, throttled."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.auth import forms as auth
from django.contrib.auth.validators import ASCIIUsernameValidator

from portal.accounts.throttle import Rate, address_of, spend

SIGN_UPS = Rate("new accounts from this address", 20, timedelta(hours=1))
GUESSES = Rate("wrong passwords", 10, timedelta(minutes=15))
# Wider, so that neither one person's mistakes nor a stranger's guesses easily lock others out.
GUESSES_BY_ADDRESS = Rate("wrong passwords from this address", 100, timedelta(minutes=15))
GUESSES_BY_NAME = Rate("wrong passwords for this name", 100, timedelta(minutes=15))


@contextmanager
def _guessing(*uses: tuple[Rate, object]) -> Iterator[None]:
    """Only a guess that fails stays counted."""
    tallies = [spend(rate, who) for rate, who in uses]
    yield
    for tally in tallies:
        tally.delete()


class SignUpForm(auth.UserCreationForm):
    # In ASCII, no name can pass for another by letters that look alike.
    username = auth.UsernameField(
        max_length=40,
        validators=[ASCIIUsernameValidator()],
        help_text="Letters, digits and @ . + - _. It is shown with the tables that you contribute.",
    )
    email = forms.EmailField(required=False, max_length=254, help_text="Optional. Only curators see it.")

    class Meta(auth.UserCreationForm.Meta):
        fields = "username", "email"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["password1"].help_text = "At least 10 characters, and not a common password."
        self.fields["password2"].help_text = ""


class SignInForm(auth.AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        name, address = self.cleaned_data.get("username", "").lower(), address_of(self.request)
        with _guessing((GUESSES, (name, address)), (GUESSES_BY_ADDRESS, address), (GUESSES_BY_NAME, name)):
            return super().clean()


class PasswordForm(auth.PasswordChangeForm):
    def clean_old_password(self) -> str:
        with _guessing((GUESSES, self.user.pk)):
            return super().clean_old_password()


class TokenForm(forms.Form):
    name = forms.CharField(label="Name of a new token", max_length=80, help_text="Where you will use it.")
