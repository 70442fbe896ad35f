"""Django's account forms, throttled."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import authenticate, get_user_model
from django.contrib.auth import forms as auth
from django.contrib.auth.validators import ASCIIUsernameValidator
from django.db.models import F
from django.db.models.functions import Length

from portal.accounts.throttle import Rate, TooOftenError, address_of, spend

SIGN_UPS = Rate("new accounts from this address", 20, timedelta(hours=1))
GUESSES = Rate("wrong passwords", 10, timedelta(minutes=15))
# Wider, so that neither one person's mistakes nor a stranger's guesses easily lock others out.
GUESSES_BY_ADDRESS = Rate("wrong passwords from this address", 100, timedelta(minutes=15))
GUESSES_BY_NAME = Rate("wrong passwords for this name", 100, timedelta(minutes=15))
LINKS = Rate("links mailed to this address", 5, timedelta(hours=1))
LINKS_BY_ADDRESS = Rate("links asked for from this address", 20, timedelta(hours=1))
# Each costs a slow hash.
_ACCOUNTS_TRIED = 5


def accounts_named(text: str) -> list[Any]:
    """Those of this name in any case, or else of this mail address. Several may share either."""
    accounts = get_user_model().objects.order_by("id")
    if text.isascii():
        named = list(accounts.filter(username__iexact=text))
    else:  # the databases fold only ASCII
        alike = accounts.alias(length=Length("username")).filter(length=len(text))
        named = [each for each in alike if each.username.lower() == text.lower()]
    named.sort(key=lambda each: each.username != text)
    proven_first = F("address__verified").asc(nulls_last=True)
    addressed = accounts.filter(email__iexact=text).order_by(proven_first, "id") if "@" in text else []
    return list(dict.fromkeys([*named, *addressed[:_ACCOUNTS_TRIED]]))


def _lock_of(user: Any) -> tuple[int, str]:
    """Guesses count against a password, so setting a new one, by any means, ends the lock-out."""
    return user.pk, user.password


@contextmanager
def _guessing(*uses: tuple[Rate, object]) -> Iterator[None]:
    """Only a guess that fails stays counted."""
    tallies = []
    try:
        for rate, who in uses:
            tallies.append(spend(rate, who))
    except TooOftenError:
        # No guess was made.
        for tally in tallies:
            tally.delete()
        raise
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
    email = forms.EmailField(required=False, max_length=254, label="Mail address")

    class Meta(auth.UserCreationForm.Meta):
        fields = "username", "email"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["email"].help_text = _use_of_address()
        self.fields["password1"].help_text = "At least 10 characters, and not a common password."
        self.fields["password2"].help_text = ""


class SignInForm(auth.AuthenticationForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        name = self.fields["username"]
        name.label, name.max_length, name.widget.attrs["maxlength"] = "Username or mail address", 254, 254

    def clean(self) -> dict[str, Any]:
        name, password = self.cleaned_data.get("username"), self.cleaned_data.get("password")
        if not (name and password):
            return self.cleaned_data
        accounts, address = accounts_named(name), address_of(self.request)
        locks: list[Any] = [_lock_of(each) for each in accounts] or [name.lower()]
        uses = [*((GUESSES, (lock, address)) for lock in locks), *((GUESSES_BY_NAME, lock) for lock in locks)]
        with _guessing(*uses, (GUESSES_BY_ADDRESS, address)):
            # A name that nobody has is tried too, so that it takes as long.
            for username in [each.username for each in accounts] or [name]:
                if user := authenticate(self.request, username=username, password=password):
                    self.user_cache = user
                    return self.cleaned_data
            raise forms.ValidationError("No account has this name or address, and this password.", "invalid_login")


class PasswordForm(auth.PasswordChangeForm):
    def clean_old_password(self) -> str:
        with _guessing((GUESSES, _lock_of(self.user))):
            return super().clean_old_password()


class AddressForm(forms.Form):
    """It asks for the password, since whoever sets the address can reset that."""

    email = forms.EmailField(label="Mail address", required=False, max_length=254)
    password = forms.CharField(
        label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )

    def __init__(self, user: Any, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.user = user
        self.fields["email"].help_text = _use_of_address()

    def clean_password(self) -> str:
        with _guessing((GUESSES, _lock_of(self.user))):
            if not self.user.check_password(self.cleaned_data["password"]):
                raise forms.ValidationError("This is not your password.")
        return ""


class TokenForm(forms.Form):
    name = forms.CharField(label="Name of a new token", max_length=80, help_text="Where you will use it.")


def _use_of_address() -> str:
    uses = " It lets you reset your password, and hear of decisions on your work." * settings.MOHOSCOPE_SENDS_MAIL
    return f"Optional.{uses} Only curators see it."
