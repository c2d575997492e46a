"""What a report says, and in which order."""

from collections.abc import Sequence

from analysis.recording import Recording
from service import __version__
from service.report import evidence, history
from service.report.blocks import Block, Facts, Heading, Paragraph, Report, Section
from service.report.candidates import ranking
from service.report.custody import additions, in_brief, other_sessions
from service.report.each_detail import detail_plots, each_detail
from service.report.next_steps import next_steps
from service.report.summary import summary
from service.session.custody import Custody
from service.session.record import Record
from service.session.result import NOT_VALIDATED, SIMULATED, Result


def describe(
    result: Result,
    recording: Recording,
    *,
    record: Record | None = None,
    journal_hash: str | None = None,
    custody: Custody | None = None,
    sources: Sequence[str] = (),
) -> Report:
    """A session gives its `record`, `journal_hash` and `custody`; a recording, its `sources`."""
    if record:
        facts = history.identity(record, result.session or "")
        facts += [in_brief(custody, record)] if custody else []
    else:
        facts = [
            ("Recording", ", ".join(sources) or "Not named"),
            ("Made", "Outside this station, which has no record of consent, conduct or timing."),
        ]
    details = [
        ranking(result),
        next_steps(result),
        evidence.all_warnings(result),
        each_detail(result, detail_plots(result, recording)),
        other_sessions(custody, record) if custody and record else None,
        evidence.every_method(result),
        evidence.trial_counts(result),
        history.details_tested(record) if record else None,
        evidence.item_responses(result, recording),
        evidence.timing(result),
        evidence.standards(result),
        history.conduct(record, result) if record else None,
        additions(custody) if custody else None,
        evidence.limits(),
        evidence.method_figures(result),
        _settings(result, record),
        _provenance(result, recording, record, journal_hash),
        history.signature() if record else None,
    ]
    subject = f"Session {result.session}" if result.session else "Outside recording"
    return Report(
        summary(result, recording, facts),
        [section for section in details if section],
        footer=f"{subject} · cit-station {result.version} · {NOT_VALIDATED}",
        mark=SIMULATED if result.simulated else None,
        result=result.document(),
    )


def _settings(result: Result, record: Record | None) -> Section:
    blocks: list[Block] = [Heading("Analysis")]
    blocks.append(evidence.settings_facts(result.settings.model_dump(mode="json")))
    if record:
        plan = record.plan
        own = plan.model_dump(mode="json", include={"seed", "early_stopping", "simulation"})
        values = plan.settings | {name: value for name, value in own.items() if value is not None}
        blocks += [Heading("Protocol"), evidence.settings_facts(values)]
    return Section("Settings, for a second expert", blocks)


def _provenance(
    result: Result, recording: Recording, record: Record | None, journal_hash: str | None
) -> Section:
    montage = recording.montage
    minutes = recording.data_uv.shape[1] / montage.rate_hz / 60
    pairs = [
        ("EEG", f"{minutes:.1f} minutes at {montage.rate_hz:g} Hz"),
        ("Channels", ", ".join(montage.channels)),
        ("Software", f"Result by cit-station {result.version}; report by {__version__}"),
    ]
    if record is None:
        check = "To check this result, run cit analyze on the same files with these settings."
    else:
        pairs = [
            ("Headset", ", ".join(dict.fromkeys(link.info.name for link in record.links))),
            ("Screen", ", ".join(dict.fromkeys(run.screen.name for run in record.runs))),
            *pairs,
            ("Journal hash", journal_hash or "Not given"),
        ]
        check = (
            "This report alone is not signed. The session's export holds the raw EEG and the "
            "signed journal, from which the command cit verify recomputes the result."
        )
    return Section("Source of this report", [Facts(pairs), Paragraph(check)])
