"""The result for recordings that were made elsewhere."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.assess import assess
from analysis.channels import find_channel
from analysis.recording import Recording, Role
from analysis.settings import AnalysisSettings
from service.ground.errors import InputError
from service.recordings.source import Source
from service.recordings.trials import Code, assign_roles, count_codes, item_names, join_runs
from service.recordings.units import unit_problem
from service.session.result import Result, Timing


def analyse_runs(
    sources: Sequence[Source],
    typed: Mapping[Role, Sequence[str]],
    settings: AnalysisSettings,
    *,
    lag_ms: float | None = None,
) -> tuple[Result, Recording]:
    """Analyse one person's runs. With no probe among the `typed` codes, search for one."""
    for source in sources:
        if problem := unit_problem(source):
            raise InputError(problem)
    roles = assign_roles(sources, typed)
    runs = [_usable(source, settings) for source in sources]
    recording = join_runs(runs, roles, (lag_ms or 0) / 1000)
    assessment = assess(recording, settings, search=not typed.get("probe"))
    notes = [note for source in sources for note in source.notes]
    if lost := {name for run in runs for name in run.channels} - set(recording.montage.channels):
        notes.append(f"Channels that some runs lack were left out: {', '.join(sorted(lost))}.")
    if not typed.get("irrelevant"):
        notes += _passed_over(sources, roles)
    assessment.warnings[:0] = dict.fromkeys(notes)
    result = Result(
        **dict(assessment),
        simulated=any(source.simulated for source in sources),
        timing=Timing(gaps=sum(len(source.breaks) for source in sources), lag_ms=lag_ms),
        settings=settings,
    )
    return result, replace(recording, unmixing=result.ica)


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
    """Tell of a frequent marker that was judged by its words alone: it may have been an item."""
    counts = count_codes(sources)
    names = item_names(counts)
    doubtful = [names[c] for c, n in counts.items() if c not in roles and not c.kind and n >= 5]
    if not doubtful:
        return []
    return [
        f"These markers were not taken for stimuli: {', '.join(doubtful[:20])}. If they are, "
        "name all the items to compare with --irrelevant or --items."
    ]
