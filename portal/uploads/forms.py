"""What an upload, a decision and a correction must say. Pages, the API and commands check it with the same forms."""

from typing import Any

from django import forms
from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest

from portal.ingest.corrections import Target
from portal.models import Correction, Upload
from portal.uploads.limits import TooLargeError
from portal.web.forms import Ids, OneLineText
from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.recipes import load_recipe, parse_assignments, recipe_names

# These work from whitened stacks. The others need the waveforms.
FOR_STACKS = "default", "ice"
RECIPES = *FOR_STACKS, *(name for name in recipe_names() if name not in FOR_STACKS)
EFFORT = "sampler.max_evaluations"
LICENCES = "CC-BY-4.0", "CC0-1.0", "CC-BY-SA-4.0", "ODbL-1.0"
_ENTRIES = "Give a list of entries' ids, or leave it out for all that are pending."


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.Field):
    """An empty file is let through, to be named in the report."""

    widget = _FilesInput
    default_error_messages = {"required": "Send at least one file. With curl, put an @ before its name."}


class _TargetField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return text and str(Target.parse(text))
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class _TargetsField(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, texts: Any) -> list[str]:
        if not isinstance(texts or [], list):
            raise forms.ValidationError('Give a list, such as ["result:12"].')
        return [_TargetField().clean(text) for text in texts or []]


class UploadForm(forms.Form):
    kind = forms.ChoiceField(
        choices=Upload.Kind,
        widget=forms.RadioSelect,
        error_messages=dict.fromkeys(("required", "invalid_choice"), f"Choose one of {', '.join(Upload.Kind.values)}."),
    )
    files = _FilesField(help_text="One or more files, or zip or tar archives of them.")
    licence = OneLineText(
        max_length=200,
        widget=forms.TextInput({"list": "licences"}),
        help_text="The terms on which others may use what is accepted, such as CC-BY-4.0.",
    )
    citation = OneLineText(
        max_length=1000,
        widget=forms.Textarea({"rows": 3}),
        help_text="Releases credit you in these words. Name the network's operators too.",
    )
    recipe = forms.ChoiceField(
        choices=[(name, name) for name in RECIPES],
        required=False,
        help_text=f"Waveforms take any of them, and stacks {' or '.join(FOR_STACKS)}.",
        error_messages={"invalid_choice": f"Choose one of {', '.join(RECIPES)}."},
    )
    settings = forms.CharField(
        max_length=1000,
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "prior.moho_km=44"}),
        help_text=f"KEY=VALUE, one a line: components, a prior.* key, or a lower {EFFORT}.",
    )
    replaces = _TargetField(
        required=False,
        widget=forms.TextInput({"placeholder": "upload:ID, result:ID or set:SLUG"}),
        help_text="Your accepted work of which this is a new version. That stays public until this is accepted.",
    )
    reason = OneLineText(
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text="What was wrong with the work that it replaces. Everyone will see this.",
    )

    @classmethod
    def sent_in(cls, request: HttpRequest) -> "UploadForm":
        try:
            return cls(request.POST, request.FILES)
        except TooManyFilesSent:
            limit = settings.DATA_UPLOAD_MAX_NUMBER_FILES
            raise TooLargeError(f"Over {limit} files were sent at once. Pack them into a zip or tar archive.") from None

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if self.errors:
            return given
        if given["replaces"] and not given["reason"]:
            raise forms.ValidationError({"reason": "Say what was wrong with the work that this replaces."})
        given["reason"] *= bool(given["replaces"])
        if given["kind"] not in (Upload.Kind.STACKS, Upload.Kind.WAVEFORMS):
            if given["settings"] or given["recipe"] not in ("", RECIPES[0]):
                self.add_error("settings", "Only stacks and waveforms take a recipe and settings. Leave them out.")
            return given | {"recipe": "", "settings": {}}
        recipe = given["recipe"] or RECIPES[0]
        if given["kind"] == Upload.Kind.STACKS and recipe not in FOR_STACKS:
            why = f"{recipe} works on waveforms, so send those. Stacks take {' or '.join(FOR_STACKS)}."
            raise forms.ValidationError({"recipe": why})
        try:
            return given | {"recipe": recipe, "settings": _checked_overrides(recipe, given["settings"])}
        except InputError as error:
            raise forms.ValidationError({"settings": str(error)}) from None


class AnswerForm(forms.Form):
    decision = forms.ChoiceField(
        choices=[("accept", "Accept"), ("reject", "Reject")],
        error_messages=dict.fromkeys(("required", "invalid_choice"), "Choose accept or reject."),
    )
    reason = OneLineText(max_length=2000, required=False)

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("decision") == "reject" and self.cleaned_data.get("reason") == "":
            self.add_error("reason", "Give a reason for a rejection, so that the sender can put it right.")
        return self.cleaned_data


class EntriesForm(forms.Form):
    entries = Ids(required=False, error_messages={"invalid": _ENTRIES})

    def clean_entries(self) -> list[int] | None:
        """None stands for all that are pending."""
        if self.cleaned_data["entries"] == [] and "entries" in self.data:
            raise forms.ValidationError(_ENTRIES)
        return self.cleaned_data["entries"] or None


class ReviewForm(EntriesForm, AnswerForm):
    replace = _TargetsField(required=False)
    seen = OneLineText(max_length=64, required=False)
    dry_run = forms.BooleanField(required=False)


class CorrectionForm(forms.Form):
    """Its cleaned data has `wording` too: the citation and licence, where they are to change."""

    KINDS = tuple(kind for kind in Correction.Kind.values if kind != Correction.Kind.REPLACE)

    kind = forms.ChoiceField(
        choices=[(kind, kind) for kind in KINDS],
        error_messages=dict.fromkeys(
            ("required", "invalid_choice"), "Choose amend, retract or reinstate. To replace, send an upload."
        ),
    )
    target = _TargetField(error_messages={"required": "Name the work, as result:ID, upload:ID or set:SLUG."})
    reason = OneLineText(max_length=2000, error_messages={"required": "Give a reason: it goes into the history."})
    citation = OneLineText(max_length=1000, required=False)
    licence = OneLineText(max_length=200, required=False)

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        wording = {field: given[field] for field in ("citation", "licence") if given.get(field)}
        if not self.errors and (given["kind"] == Correction.Kind.AMEND) != bool(wording):
            why = "Only an amendment takes a citation or licence." if wording else "Give a new citation or licence."
            self.add_error("citation", why)
        return given | {"wording": wording}


def recipe_of(upload: Upload) -> Recipe:
    return load_recipe(upload.recipe, upload.overrides)


def _checked_overrides(recipe: str, text: str) -> dict[str, Any]:
    """Checked now, while the sender still has the files at hand. None may make the work much dearer."""
    if not text:
        return {}
    overrides = parse_assignments(line for line in text.splitlines() if line.strip())
    for key in overrides:
        if key == "prior.layers" or not (key in ("components", EFFORT) or key.startswith("prior.")):
            raise InputError(f"{key} can't be changed here. Run the recipe yourself, and send the results.")
    changed = load_recipe(recipe, overrides)
    if EFFORT in overrides:
        usual, asked = (each.model_dump()["sampler"]["max_evaluations"] for each in (load_recipe(recipe), changed))
        if asked > usual:
            raise InputError(f"{EFFORT} can be lowered here, but not raised over {usual:,}.")
    return overrides
