"""The result for recordings that were made elsewhere."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from analysis.assess import assess
from analysis.channels import find_channel
from analysis.findings import Assessment
from analysis.recording import Recording, Role
from analysis.settings import AnalysisSettings
from service.analyses.polarity import check_polarity
from service.analyses.provenance import OutsideResult, files_read, marker_roles
from service.analyses.short_epochs import fitted_to_epochs
from service.ground.errors import InputError
from service.recordings.markers import BY_TYPE, BY_WORDS
from service.recordings.roles import Code, assign_roles, count_codes, item_names
from service.recordings.source import Source
from service.recordings.spans import MARKS_BAD
from service.recordings.trials import join_runs, row_names
from service.recordings.units import unit_problem
from service.session.result import Timing


def analyse_runs(
    sources: Sequence[Source],
    typed: Mapping[Role, Sequence[str]],
    settings: AnalysisSettings,
    *,
    lag_ms: float | None = None,
) -> tuple[OutsideResult, Recording]:
    """Analyse one person's runs. With no probe among the `typed` codes, search for one."""
    for source in sources:
        if problem := unit_problem(source):
            raise InputError(problem)
    roles = assign_roles(sources, typed)
    runs = [_usable(source, settings) for source in sources]
    if "mains_hz" not in settings.model_fields_set and sources[0].mains_hz in (50, 60):
        settings = settings.model_copy(update={"mains_hz": sources[0].mains_hz})
    lag_s = (lag_ms or 0) / 1000
    settings, shortened = fitted_to_epochs(settings, sources, lag_s)
    recording = join_runs(runs, roles, lag_s, settings.limits)
    assessment = assess(recording, settings, search=not typed.get("probe"))
    _describe_rows(assessment, row_names(roles))
    notes = [*(note for source in sources for note in source.notes), *shortened]
    if lost := {name for run in runs for name in run.channels} - set(recording.montage.channels):
        notes.append(f"Channels that some runs lack were left out: {', '.join(sorted(lost))}.")
    notes += _overruled(sources, roles)
    if not typed.get("irrelevant"):
        notes += [*_passed_over(sources, roles), *_scarce(recording)]
    polarity, turned = check_polarity(recording, settings, sources[0].scale)
    assessment.warnings[:0] = dict.fromkeys([*notes, *turned])
    gaps = sum(len(source.breaks) for source in sources if not source.epoch_s)
    result = OutsideResult(
        **dict(assessment),
        simulated=any(source.simulated for source in sources),
        timing=Timing(gaps=gaps, lag_ms=lag_ms),
        settings=settings,
        files=files_read(sources),
        markers=marker_roles(sources, roles),
        polarity=polarity,
    )
    return result, recording


def _describe_rows(assessment: Assessment, rows: Sequence[str]) -> None:
    """A result numbers its rows afresh, so it also gives the names that the events table had."""
    if rows:
        for each in (*assessment.details, *(assessment.categories or ())):
            name = rows[each.row]
            each.description = f"Row {name} of the events" if name.isdigit() else name


def _usable(source: Source, settings: AnalysisSettings) -> Source:
    """A channel that the user asks for by name is used, whatever the file calls it."""
    asked = "channel" in settings.model_fields_set
    row = find_channel(source.channels, settings.channel)
    if row is not None and source.channels[row] in source.auxiliary and not asked:
        raise InputError(
            f"In {source.name}, {source.channels[row]} is marked as bad or as no EEG. Name the "
            "channel to analyse, this or another, with --channel."
        )
    return source.eeg(also=[] if row is None else [source.channels[row]])


def _passed_over(sources: Sequence[Source], roles: Mapping[Code, Role]) -> list[str]:
    """Tell of markers that were left out on our own judgement: they may have been items."""
    counts = count_codes(sources)
    names = item_names(counts)
    doubtful = dict.fromkeys(
        names[code][:40]
        for code, count in counts.items()
        if code not in roles
        and code.why_not not in (BY_TYPE, MARKS_BAD)
        and (count >= 5 or code.why_not != BY_WORDS)
    )
    if not doubtful:
        return []
    return [
        f"These markers were not taken for stimuli: {', '.join(list(doubtful)[:20])}. If they are, "
        "name all the items to compare with --irrelevant or --items."
    ]


def _scarce(recording: Recording) -> list[str]:
    """A stray marker that happens to fall where an item could is told from one only by this."""
    counts = Counter(recording.items[trial.item] for trial in recording.trials)
    usual = median(counts.values()) if counts else 0
    few = [
        f"{i.name[:40]} ({n})"
        for i, n in counts.items()
        if i.role == "irrelevant" and n <= usual / 4
    ]
    if not few:
        return []
    return [
        f"These markers are far scarcer than the rest, yet count as items: {', '.join(few[:20])}. "
        "If they are none, name the items to compare with --irrelevant or --items."
    ]


def _overruled(sources: Sequence[Source], roles: Mapping[Code, Role]) -> list[str]:
    """The user's word stands, but a reader should know where the markers speak against it."""
    notes = [
        f"The markers of {source.name} were used as named, although {doubt}."
        for source in sources
        if all(Code.of(marker) in roles for marker in source.markers if marker.stimulus)
        for doubt in source.doubts
    ]
    if any(code.stimulus for code in roles):
        notes += [
            f"The marker {code.text!r} was used as named, although it does not seem to be a "
            f"stimulus: {code.why_not}."
            for code in roles
            if not code.stimulus and code.why_not != BY_WORDS
        ]
    return notes
