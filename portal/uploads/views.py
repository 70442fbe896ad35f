"""The pages for sending an upload and following it."""

from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.db.models import Case, When
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_safe
from rest_framework.exceptions import ValidationError

from portal.accounts.access import form_action, shows_refusals, sign_in_first, signed_in
from portal.accounts.throttle import spend
from portal.ingest.corrections import Target
from portal.jobs.views import REPEATS
from portal.models import Entry, MapChange, Upload
from portal.models.visibility import is_curator
from portal.uploads import preview
from portal.uploads.consequences import Consequences
from portal.uploads.forms import LICENCES, UploadForm
from portal.uploads.limits import admit, limits
from portal.uploads.neighbours import REACH_KM, Surroundings
from portal.uploads.preview import PANELS, change_png
from portal.uploads.receiving import receive, withdraw
from portal.uploads.review import stamp
from portal.web.forms import kept_text, page_of
from portal.web.middleware import takes_files
from processing.errors import InputError


def upload_or_404(request: HttpRequest, pk: Any) -> Upload:
    return get_object_or_404(Upload.objects.visible_to(request.user).counted(), pk=pk)


@takes_files
@csrf_exempt
@never_cache
@shows_refusals
def new(request: HttpRequest) -> HttpResponse:
    """The CSRF check reads the body, so it comes after the checks that need only the headers."""
    if request.method not in ("GET", "HEAD"):
        if not request.user.is_authenticated:
            return sign_in_first(request)
        admit(request, request.user)
    posted = request.method == "POST"
    return _form_page(request, UploadForm.sent_in(request) if posted else UploadForm(initial=_prefilled(request)))


def _prefilled(request: HttpRequest) -> dict[str, Any]:
    """A new version starts from the upload that it replaces."""
    replaces = request.GET.get("replaces", "")
    initial: dict[str, Any] = {"replaces": replaces}
    with suppress(InputError):
        if (upload := Target.parse(replaces).upload()) and upload.owner == request.user:
            initial |= {name: getattr(upload, name) for name in ("kind", "licence", "citation", "recipe")}
    return initial | kept_text(request)


@csrf_protect
def _form_page(request: HttpRequest, form: UploadForm) -> HttpResponse:
    if form.is_valid():
        try:
            upload, is_new = receive(request.user, form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error.detail)
        else:
            return redirect(reverse("uploads:upload", args=[upload.pk], query=None if is_new else {"again": 1}))
    return render(request, "uploads/new.html", {"form": form, "limits": limits(), "licences": LICENCES})


@require_safe
@signed_in
def own_uploads(request: HttpRequest) -> HttpResponse:
    page = page_of(request, Upload.objects.filter(owner=request.user).counted())
    return render(request, "uploads/list.html", {"page": page})


@require_safe
@signed_in
def upload_page(request: HttpRequest, pk: Any) -> HttpResponse:
    # Asked before all else, or work that ended meanwhile would leave a stale page that no longer refreshes.
    busy = Upload(pk=pk).jobs.unfinished().exists()
    upload, surroundings = upload_or_404(request, pk), Surroundings()
    files_last = Case(When(outcome=Entry.Outcome.READ, then=1), default=0)
    page = page_of(request, upload.entries.select_related("job", "result__station", "table").order_by(files_last, "id"))
    changes = list(upload.changes.select_related("atlas").defer("arrays").filter(entry__in=list(page)))
    ahead = Consequences(upload)
    for entry in page:
        entry.comparison = entry.result and surroundings.of_result(entry.result)
        entry.map_changes = [change for change in changes if change.entry_id == entry.pk]
        entry.cautions = _cautions(request, ahead, entry)
    context = _about(request, upload, None) | {"page": page, "busy": busy}
    context["requests"] = upload.corrections.waiting().select_related("owner", "upload")
    return render(request, "uploads/upload.html", context)


@require_safe
@signed_in
def entry_page(request: HttpRequest, pk: Any, entry_id: int) -> HttpResponse:
    upload, surroundings = upload_or_404(request, pk), Surroundings()
    entry = get_object_or_404(upload.entries.filter(outcome=Entry.Outcome.NEW), pk=entry_id)
    cautions = _cautions(request, Consequences(upload), entry)
    context = _about(request, upload, entry) | {"cautions": cautions, "reach_km": REACH_KM}
    if result := entry.result:
        context |= {"result": result, "report": result.detail.report, "synthetic": result.station.synthetic}
        context["comparison"] = surroundings.of_result(result)
    else:
        page = page_of(request, entry.table.points.defer("location").order_by("id"))
        points = [(point, surroundings.of_point(point, entry.table)) for point in page]
        context |= {"page": page, "points": points, "synthetic": entry.table.synthetic}
    return render(request, "uploads/entry.html", context)


def _cautions(request: HttpRequest, ahead: Consequences, entry: Entry) -> list[str]:
    if not (row := entry.contribution) or row.public:
        return []
    if is_curator(request.user):
        return ahead.cautions(row)
    again = "If this corrects it, send the same files again as a new version of"
    replacing = [f"If accepted, it replaces {old.label}." for old in ahead.replaced_by(row)]
    return replacing + [f"{each.text} {again} {each.old.target}." for each in ahead.overlaps(row)]


def _about(request: HttpRequest, upload: Upload, entry: Entry | None) -> dict[str, Any]:
    comparing = preview.previews_left(upload)
    changes = list(upload.changes.filter(entry=entry).select_related("atlas"))
    return {
        "upload": upload,
        "entry": entry,
        "changes": changes,
        "panels": PANELS,
        "stale": bool(changes) and changes[0].baseline != preview.baseline(upload),
        "comparing": comparing,
        "seen": stamp(upload, entry and [entry.pk]),
        "typed": kept_text(request),
    }


@require_safe
@signed_in
def change_figure(request: HttpRequest, pk: Any, change_id: int, panel: str) -> HttpResponse:
    changes = MapChange.objects.filter(upload=upload_or_404(request, pk), arrays__isnull=False)
    if panel not in PANELS:
        raise Http404
    return HttpResponse(change_png(get_object_or_404(changes, pk=change_id), panel), content_type="image/png")


@form_action
@signed_in
def compare_again(request: HttpRequest, pk: Any, entry_id: int | None = None) -> HttpResponse:
    upload = upload_or_404(request, pk)
    entry = None if entry_id is None else get_object_or_404(upload.entries, pk=entry_id)
    spend(REPEATS, request.user.pk)
    preview.ask_for_preview(upload, entry)
    return redirect("uploads:entry", pk, entry_id) if entry else redirect("uploads:upload", pk)


@form_action
@signed_in
def withdraw_upload(request: HttpRequest, pk: Any) -> HttpResponse:
    upload = upload_or_404(request, pk)
    withdraw(upload, request.user)
    public = upload.accepted + upload.retracted + upload.replaced
    messages.success(request, f"Withdrew {upload}{', apart from what is public' * bool(public)}.")
    return redirect("uploads:list")
