"""The curator's queue and decisions."""

from typing import Any

from django.contrib import messages
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_safe

from portal.accounts.access import curator_required, form_action
from portal.atlases.jobs import queue_release
from portal.models import Atlas, Correction, Job, Upload
from portal.uploads.forms import EntriesForm, ReviewForm
from portal.uploads.review import decide, if_accepted, stamp
from portal.uploads.views import upload_or_404
from portal.web.errors import ConflictError
from portal.web.forms import go_back, kept_text, page_of, tell_errors

_NOTHING_LEFT = "Nothing was done: none of it awaits that decision any more. It was decided or withdrawn meanwhile."


@require_safe
@curator_required
def queue(request: HttpRequest) -> HttpResponse:
    waiting_first = Case(When(pending=0, then=1), default=0)
    atlases = list(Atlas.objects.all())
    for atlas in atlases:
        atlas.job = Job.objects.filter(kind="publish", parameters__atlas=atlas.slug).order_by("created").last()
        atlas.newest = atlas.releases.published().first()
    page = page_of(request, Upload.objects.counted().order_by(waiting_first, "-created", "id"))
    busy = any(atlas.job and not atlas.job.finished for atlas in atlases)
    context = {"page": page, "atlases": atlases, "busy": busy, "typed": kept_text(request)}
    context["requests"] = Correction.objects.waiting().select_related("owner", "upload").order_by("id")
    return render(request, "uploads/queue.html", context)


@curator_required
def confirm(request: HttpRequest, pk: Any) -> HttpResponse:
    """What accepting would do, and the button that does it."""
    upload, form = upload_or_404(request, pk), EntriesForm(request.GET)
    if not form.is_valid():
        tell_errors(request, form)
        return redirect("uploads:upload", pk)
    entry_ids = form.cleaned_data["entries"]
    seen = stamp(upload, entry_ids)
    try:
        if not (decision := if_accepted(upload, entry_ids)).count:
            raise ConflictError(_NOTHING_LEFT)
    except ConflictError as error:
        messages.error(request, error.detail)
        return redirect("uploads:upload", pk)
    context = {"upload": upload, "decision": decision, "entry_ids": entry_ids or [], "seen": seen}
    context["credits"] = dict.fromkeys((row.citation, row.licence) for row in decision.rows)
    context["typed"] = request.POST.dict() or kept_text(request)
    return render(request, "uploads/confirm.html", context)


@form_action
@curator_required
def review(request: HttpRequest, pk: Any) -> HttpResponse:
    upload, form = upload_or_404(request, pk), ReviewForm(request.POST)
    if not form.is_valid():
        tell_errors(request, form)
        return go_back(request, "uploads:jobs")
    given = form.cleaned_data
    if given["dry_run"]:
        return redirect(reverse("uploads:confirm", args=[pk], query={"entries": given["entries"] or []}))
    accept, options = given["decision"] == "accept", {"replace": given["replace"], "seen": given["seen"]}
    try:
        decision = decide(upload, request.user, accept, given["reason"], given["entries"], **options)
        if not (count := decision.count):
            raise ConflictError(_NOTHING_LEFT)
    except ConflictError as error:
        messages.error(request, error.detail)
    else:
        done = f"{given['decision'].title()}ed {count} contribution{pluralize(count)}{', now public' * accept}."
        messages.success(request, " ".join([done, *decision.outlook]))
    return go_back(request, "uploads:jobs")


@form_action
@curator_required
def publish(request: HttpRequest, slug: str) -> HttpResponse:
    atlas, parameters = get_object_or_404(Atlas, slug=slug), {"atlas": slug}
    if not Job.objects.filter(kind="publish", parameters=parameters, state=Job.State.QUEUED, waits=False).exists():
        queue_release(atlas, owner=request.user)
    return redirect("uploads:queue")
