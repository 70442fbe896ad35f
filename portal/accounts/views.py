"""Signing up and in, and the account page with its tokens."""

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.messages.views import SuccessMessageMixin
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.views.decorators.http import require_POST

from portal.accounts.access import signed_in
from portal.accounts.forms import SIGN_UPS, PasswordForm, SignInForm, SignUpForm, TokenForm
from portal.accounts.throttle import address_of, spend
from portal.models import Token

MAX_TOKENS = 20


class SignIn(auth.LoginView):
    form_class = SignInForm
    template_name = "accounts/sign_in.html"


class SignUp(auth.LoginView):
    """A kind of sign-in, so that it too returns to the page that asked for an account."""

    form_class = SignUpForm
    template_name = "accounts/sign_up.html"

    def get_form(self, form_class: type | None = None) -> SignUpForm:
        return SignUpForm(self.request.POST if self.request.method == "POST" else None)

    def form_valid(self, form: SignUpForm) -> HttpResponse:
        spend(SIGN_UPS, address_of(self.request))
        user = form.save(commit=False)
        try:
            with transaction.atomic():
                user.save()
        except IntegrityError:
            # The form was sent twice at once, as a double click does.
            form.add_error("username", "This name was taken just now. If that was you, sign in.")
            return self.form_invalid(form)
        login(self.request, user)
        return HttpResponseRedirect(self.get_success_url())


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    form_class = PasswordForm
    template_name = "accounts/password.html"
    success_url = reverse_lazy("accounts:account")
    success_message = "Your password is changed, and other browsers are signed out. Tokens work until you revoke them."


@signed_in
def account(request: HttpRequest) -> HttpResponse:
    form, secret = TokenForm(request.POST if request.method == "POST" else None), None
    if form.is_valid() and request.user.tokens.count() >= MAX_TOKENS:
        form.add_error("name", f"You have {MAX_TOKENS} tokens, which is the limit. Revoke one first.")
    if form.is_valid():
        # Shown in this reply, because a message or a session would store it.
        form, secret = TokenForm(), Token.objects.issue(request.user, form.cleaned_data["name"])
    context = {"form": form, "secret": secret, "tokens": request.user.tokens.all()}
    return render(request, "accounts/account.html", context)


@require_POST
@signed_in
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(request.user.tokens, pk=pk)
    token.delete()
    messages.success(request, f"The token “{token.name}” no longer works.")
    return redirect("accounts:account")
