"""The pages of corrections: the history of a result, set or upload with its forms, and the list of requests."""

from typing import Any

from django.contrib import messages
from django.db.models import Case, Q, When
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from rest_framework.exceptions import NotFound

from portal.accounts.access import form_action, shows_refusals, sign_in_first, signed_in
from portal.ingest.corrections import Target, releases_holding
from portal.models import Correction, ReferenceSet, Result
from portal.models.visibility import WITHHELD, Review, is_curator
from portal.uploads import corrections
from portal.uploads.corrections import Subject
from portal.uploads.forms import AnswerForm, CorrectionForm
from portal.web.errors import ConflictError
from portal.web.forms import go_back, kept_text, page_of, tell_errors
from processing.errors import InputError


@never_cache
@shows_refusals
def history(request: HttpRequest, target: str) -> HttpResponse:
    """Anyone may read the history of what is public."""
    user, posted = request.user, request.method == "POST"
    if not user.is_authenticated and (posted or target.startswith("upload:")):
        return sign_in_first(request)
    try:
        subject = Subject.seen_by(user, Target.parse(target))
    except (InputError, NotFound):
        raise Http404 from None
    whole = subject.whole
    typed = request.POST.dict() if posted else kept_text(request)
    if posted and _asked(request, subject):
        return redirect(request.path)
    concerning = Q(target=str(subject.target)) | Q(upload=whole) if subject.is_upload else Q(target=whole.target)
    if subject.upload and not subject.is_upload:
        concerning |= Q(target=subject.upload.target)
    context = {
        "subject": subject,
        "whole": whole,
        "result": whole if isinstance(whole, Result) else None,
        "synthetic": subject.synthetic,
        "typed": typed,
        "may_correct": subject.may_be_corrected_by(user) and not getattr(whole, "from_picks", False),
        "accepted": subject.standing(Review.ACCEPTED),
        "withheld": subject.standing(*WITHHELD),
        "releases": releases_holding(subject.rows),
        "requests": Correction.objects.visible_to(user).filter(concerning).select_related("owner", "curator", "upload"),
    }
    return render(request, "uploads/history.html", context)


def _asked(request: HttpRequest, subject: Subject) -> bool:
    form = CorrectionForm({**request.POST.dict(), "target": str(subject.target)})
    if not form.is_valid():
        tell_errors(request, form)
        return False
    given = form.cleaned_data
    # The form shows both fields filled in, and the one that was left alone is no part of the request.
    wording = {field: text for field, text in given["wording"].items() if text != getattr(subject.whole, field)}
    try:
        correction = corrections.ask(request.user, given["kind"], subject.target, given["reason"], wording)
    except ConflictError as error:
        messages.error(request, error.detail)
        return False
    messages.success(request, " ".join(corrections.outcome(correction)))
    return True


@require_safe
@signed_in
def requests(request: HttpRequest) -> HttpResponse:
    waiting_first = Case(When(state=Correction.State.ASKED, then=0), default=1)
    rows = Correction.objects.visible_to(request.user).select_related("owner", "curator", "upload")
    context = {"page": page_of(request, rows.order_by(waiting_first, "-id")), "typed": kept_text(request)}
    if is_curator(request.user):
        loaded = ReferenceSet.objects.filter(owner=None, from_picks=False).exclude(review=Review.REPLACED)
        context["loaded"] = loaded.order_by("slug")
    return render(request, "uploads/corrections.html", context)


@form_action
@signed_in
def answer(request: HttpRequest, pk: Any) -> HttpResponse:
    correction = get_object_or_404(Correction.objects.visible_to(request.user), pk=pk)
    form = AnswerForm(request.POST)
    try:
        if "take_back" in request.POST:
            correction = corrections.take_back(correction.pk, request.user)
        elif form.is_valid():
            given = form.cleaned_data
            correction = corrections.decide(correction.pk, request.user, given["decision"] == "accept", given["reason"])
        else:
            tell_errors(request, form)
            return go_back(request, "uploads:corrections")
    except ConflictError as error:
        messages.error(request, error.detail)
    else:
        messages.success(request, " ".join(corrections.outcome(correction)))
    return go_back(request, "uploads:corrections")
