"""What an examiner has typed or uploaded so far, held so that no mistake costs them any of it."""

from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from service.console.forms import Form
from service.console.typed_table import read_typed, with_rows, without_rows
from service.files.stimuli import (
    MAX_ALL_PICTURES_BYTES,
    require_pictures,
    stimuli_of,
    stimulus_table,
)
from service.ground.errors import InputError
from service.ground.stimuli import StimulusFile
from service.session.plan import Plan


@dataclass
class Draft:
    """`stimuli` are the last that could be read. If `blind`, no page may show their probes."""

    form: Form = field(default_factory=Form)
    stimuli: StimulusFile | None = None
    blind: bool = False
    file: tuple[str, bytes] | None = None
    pictures: dict[str, bytes] = field(default_factory=dict)
    # Names the review that is on offer, so that no other is confirmed in its place.
    reviewed: str = ""

    def take(self, form: Form) -> None:
        """A browser sends a chosen file only once."""
        self.form, self.reviewed = Form(dict(form.fields)), ""
        self.file = next(iter(form.uploads("table").items()), self.file)
        new = form.uploads("pictures")
        replaced = {name.casefold() for name in new}
        pictures = new | {
            name: content
            for name, content in self.pictures.items()
            if PureWindowsPath(name).name.casefold() not in replaced
        }
        fits = sum(map(len, pictures.values())) <= MAX_ALL_PICTURES_BYTES
        self.pictures = pictures if fits else new

    def read(self, *, typed: bool) -> StimulusFile:
        if typed:
            table = read_typed(self.form)
        elif self.file:
            table = stimulus_table(*self.file)
        else:
            raise InputError("No stimulus file was chosen. Choose a CSV or xlsx file.")
        require_pictures(table, self.pictures)
        self.stimuli, self.blind = stimuli_of(table, self.pictures), False
        return self.stimuli

    def edit(self, stimuli: StimulusFile) -> None:
        """Put these in the typed table, probes and all."""
        self.form = with_rows(without_rows(self.form), stimuli.rows)
        self.pictures = dict(stimuli.pictures)


def choices_of(plan: Plan) -> Form:
    """The form that would plan the same test again."""
    fields = {
        "case": plan.case,
        "subject": plan.subject,
        "protocol": plan.protocol,
        "preset": plan.preset or "",
        "method": plan.analysis.primary or "",
        "early_stopping": "yes" * (plan.early_stopping and not plan.rules.stops_early),
        "language": plan.words.code,
        "source": "held",
    }
    if plan.distractors and plan.distractors != plan.rules.distractor_pool(
        plan.rows, (), plan.words.code
    ):
        fields["distractors"] = "\n".join(plan.distractors)
    return Form({name: [value] for name, value in fields.items()})
