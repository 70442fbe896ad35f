"""Signing up and in, resetting a password, and the account page with its address and tokens."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import get_user_model, login
from django.contrib.auth import views as auth
from django.contrib.messages.views import SuccessMessageMixin
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from portal.accounts import forms, mail
from portal.accounts.access import form_action, signed_in
from portal.accounts.throttle import address_of, spend
from portal.models import Token
from portal.web.forms import kept_text

MAX_TOKENS = 20


def mail_settings(request: HttpRequest) -> dict[str, Any]:
    """A context processor."""
    return {"sends_mail": settings.MOHOSCOPE_SENDS_MAIL, "operator_contact": settings.MOHOSCOPE_CONTACT}


class SignIn(auth.LoginView):
    form_class = forms.SignInForm
    template_name = "accounts/sign_in.html"


class SignUp(auth.LoginView):
    """A kind of sign-in, so that it too returns to the page that asked for an account."""

    form_class = forms.SignUpForm
    template_name = "accounts/sign_up.html"

    def get_form(self, form_class: type | None = None) -> forms.SignUpForm:
        return forms.SignUpForm(self.request.POST if self.request.method == "POST" else None)

    def form_valid(self, form: forms.SignUpForm) -> HttpResponse:
        spend(forms.SIGN_UPS, address_of(self.request))
        _count_link(self.request, form.cleaned_data["email"])
        user = form.save(commit=False)
        try:
            with transaction.atomic():
                user.save()
        except IntegrityError:
            # The form was sent twice at once, as a double click does.
            form.add_error("username", "This name was taken just now. If that was you, sign in.")
            return self.form_invalid(form)
        login(self.request, user)
        _send_link(self.request)
        return HttpResponseRedirect(self.get_success_url())


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    form_class = forms.PasswordForm
    template_name = "accounts/password.html"
    success_url = reverse_lazy("accounts:account")
    success_message = "Your password is changed, and other browsers are signed out. Tokens work until you revoke them."


class ResetPassword(auth.PasswordResetView):
    """It answers alike whether or not an account has the address."""

    template_name = "accounts/reset.html"
    subject_template_name = "accounts/reset_subject.txt"
    email_template_name = "accounts/reset_mail.txt"
    success_url = reverse_lazy("accounts:reset-sent")

    def form_valid(self, form: Any) -> HttpResponse:
        if not settings.MOHOSCOPE_SENDS_MAIL:
            return self.form_invalid(form)
        _count_link(self.request, form.cleaned_data["email"])
        hours = settings.PASSWORD_RESET_TIMEOUT // 3600
        self.extra_email_context = {"root": settings.MOHOSCOPE_URL, "hours": hours}
        return super().form_valid(form)


class SetPassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "accounts/new_password.html"
    success_url = reverse_lazy("accounts:sign-in")
    success_message = "Your password is set, and every browser is signed out. Tokens work until you revoke them."

    def form_valid(self, form: Any) -> HttpResponse:
        mail.mark_verified(self.user)
        return super().form_valid(form)


@require_safe
@never_cache
def verify_address(request: HttpRequest, token: str) -> HttpResponse:
    return render(request, "accounts/verified.html", {"verified": mail.verify(token), "days": mail.LINK_DAYS})


@signed_in
def change_address(request: HttpRequest) -> HttpResponse:
    user, given = request.user, request.POST if request.method == "POST" else None
    form = forms.AddressForm(user, given, initial={"email": user.email} | kept_text(request))
    if not form.is_valid():
        return render(request, "accounts/address.html", {"form": form})
    if (email := form.cleaned_data["email"]) != user.email or not mail.verified(user):
        _count_link(request, email)
        user.email = email
        user.save(update_fields=["email"])
        _send_link(request)
    return redirect("accounts:account")


@form_action
@signed_in
def send_link_again(request: HttpRequest) -> HttpResponse:
    if not mail.verified(request.user):
        _count_link(request, request.user.email)
        _send_link(request)
    return redirect("accounts:account")


def _count_link(request: HttpRequest, email: str) -> None:
    """Or the portal could be made to flood a stranger's mailbox."""
    if email and settings.MOHOSCOPE_SENDS_MAIL:
        spend(forms.LINKS_BY_ADDRESS, address_of(request))
        spend(forms.LINKS, email.lower())


def _send_link(request: HttpRequest) -> None:
    if mail.ask_to_verify(request.user):
        messages.info(request, f"To verify your address, open the link that is on its way to {request.user.email}.")


@signed_in
def account(request: HttpRequest) -> HttpResponse:
    user = request.user
    form = forms.TokenForm(request.POST if request.method == "POST" else None, initial=kept_text(request))
    # It is shown in this reply, because a message or a session would store it.
    if secret := form.is_valid() and _issued(user, form):
        form = forms.TokenForm()
    context = {"form": form, "secret": secret, "tokens": user.tokens.all()}
    context |= {"verified": mail.verified(user), "unverified": mail.unverified(user)}
    return render(request, "accounts/account.html", context)


@transaction.atomic
def _issued(user: Any, form: forms.TokenForm) -> str | None:
    """A name is used once, so that reloading the page, which sends the form again, makes no second token."""
    list(get_user_model().objects.select_for_update(no_key=True).filter(pk=user.pk))
    name = form.cleaned_data["name"]
    if user.tokens.filter(name=name).exists():
        form.add_error("name", "You have a token of this name, so no other was made. If you lost it, revoke it first.")
    elif user.tokens.count() >= MAX_TOKENS:
        form.add_error("name", f"You have {MAX_TOKENS} tokens, which is the limit. Revoke one first.")
    return None if form.errors else Token.objects.issue(user, name)


@form_action
@signed_in
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(request.user.tokens, pk=pk)
    token.delete()
    messages.success(request, f"The token “{token.name}” no longer works.")
    return redirect("accounts:account")
