"""From a record to its result. The station and `cit verify` both come through here."""

from dataclasses import replace

from analysis.assess import assess
from analysis.revisions import newest
from service.ground.stimuli import is_search
from service.protocols.steps import Answer
from service.session.record import Record, bridge_of
from service.session.result import Result, Timing
from service.session.standards import check_standards


def compute_result(record: Record, session_id: str) -> Result:
    assessment = assess(record.recording(), record.analysis, search=is_search(record.plan.rows))
    steps = record.steps
    timing = _timing(record)
    warnings = [
        *assessment.warnings,
        *(step.text for step in steps if step.kind == "warning"),
        *_session_warnings(record, timing),
    ]
    assessment.warnings = list(dict.fromkeys(warnings))
    for each in [*assessment.details, *(assessment.categories or ())]:
        each.description = record.design.rows[each.row].description
    return Result(
        **dict(assessment),
        session=session_id,
        simulated=record.simulated,
        protocol=record.plan.protocol,
        language=record.plan.words.code,
        timing=timing,
        standards=check_standards(record, assessment),
        questionnaire={
            step.text: _answer_text(step.outcome.answers[0])
            for step in steps
            if step.kind == "questionnaire"
        },
        settings=record.analysis,
    )


def reanalyse(record: Record, session_id: str) -> Result:
    """What the newest revision makes of the same journal. It is never stored."""
    settings = record.plan.analysis.model_copy(
        update={"revision": newest(), **record.plan.rules.fixed_analysis}
    )
    plan = record.plan.model_copy(update={"analysis": settings})
    return compute_result(replace(record, plan=plan), session_id)


def _answer_text(answer: Answer) -> str:
    """A rating's key is its place on the scale."""
    return f"{answer.key}: {answer.choice}" if answer.key else answer.choice or ""


def _timing(record: Record) -> Timing:
    """Where the links or runs of a session differ, the worst is reported."""
    fits = [link.clock.summary() for link in record.links if link.chunks]
    residuals = [fit.residual_ms for fit in fits if fit.residual_ms is not None]
    drifts = [fit.drift_ppm for fit in fits if fit.drift_ppm is not None]
    last = record.runs[-1]
    calibrated = all(run.lag_ms is not None for run in record.runs)
    return Timing(
        verified=not any(run.virtual or run.screen.problem for run in record.runs),
        refresh_hz=last.screen.refresh_hz,
        late_frames=sum(late_s > 0 for step in record.trial_steps for late_s in step.late_s),
        gaps=sum(fit.gaps for fit in fits) + len(fits) - 1,
        lost_samples=sum(fit.lost_samples for fit in fits),
        bridged_samples=sum(
            bridge_of(link.clock, link.info, record.analysis).filled for link in record.links
        ),
        residual_ms=max(residuals, default=None),
        drift_ppm=max(drifts, key=abs, default=None),
        lag_ms=last.lag_ms if calibrated else None,
        lag_jitter_ms=last.lag_jitter_ms if calibrated else None,
        wall_clock_steps=record.count("clock-step"),
    )


def _session_warnings(record: Record, timing: Timing) -> list[str]:
    warnings = [
        *(f"Found at planning: {caution}" for caution in record.plan.cautions),
        *record.plan.words.cautions,
        *(problem for run in record.runs for problem in run.problems),
    ]
    if timing.lag_ms is None:
        warnings.append("The lag from screen to EEG is unmeasured; `cit calibrate` measures it.")
    if record.count("end"):
        warnings.append("The examiner ended the test before its planned length.")
    if any(step.outcome.stop for step in record.steps):
        warnings.append("The test stopped early, by the rule fixed in its plan.")
    return warnings
