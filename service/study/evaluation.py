"""The figures of a study, as `cit evaluate --json` prints them."""

from dataclasses import replace
from statistics import median
from typing import Literal

import numpy as np
from pydantic import BaseModel

from analysis import study as statistics
from service.ground.errors import InputError
from service.study.scores import Person, Scale, Study

# "absent" stands for information-absent and for not-detected.
Verdict = Literal["present", "absent", "indeterminate"]
_STORED: dict[str | None, Verdict] = {
    "information-present": "present",
    "information-absent": "absent",
    "not-detected": "absent",
}


class Criteria(BaseModel):
    """Probabilities; with no `absent_at`, all who are not present count as absent.

    `absent_at` is the confidence in absent. `alpha` alone applies to p-values.
    """

    present_at: float | None = None
    absent_at: float | None = None
    alpha: float | None = None


class Rate(BaseModel):
    """A share with its exact 95% interval."""

    count: int
    of: int
    share: float
    low: float
    high: float


class Outcomes(BaseModel):
    correct: Rate
    errors: Rate
    indeterminate: Rate


class Naming(BaseModel):
    """How searches fared by their stored criteria: in candidates, and in people."""

    known_named: Rate | None
    people_with_a_wrong_name: Rate


class GroupArea(BaseModel):
    group: str
    present: int
    absent: int
    auc: float
    auc_standard_error: float


class AreaTest(BaseModel):
    z: float | None
    p_value: float | None


class RankTest(BaseModel):
    pairs: int
    statistic: float | None
    p_value: float | None


class Comparison(BaseModel):
    """The first against the second: two groups, or two methods on the same people."""

    names: tuple[str, str]
    aucs: tuple[float, float]
    hanley_mcneil: AreaTest
    delong: AreaTest
    wilcoxon: RankTest | None = None


class Evaluation(BaseModel):
    """None stands for a figure that these people, or this kind of score, cannot give."""

    format: Literal[1] = 1
    score: str
    scale: Scale
    simulated: bool
    people: int
    auc: float | None = None
    auc_standard_error: float | None = None
    # None where the determinations are those that the sessions stored.
    criteria: Criteria | None = None
    present: Outcomes | None = None
    absent: Outcomes | None = None
    overall: Outcomes | None = None
    median_confidence_percent: float | None = None
    area_between_curves: float | None = None
    area_between_curves_valid: float | None = None
    buffer_independent_points: float | None = None
    buffer_dependent_points: float | None = None
    naming: Naming | None = None
    groups: list[GroupArea] = []
    comparison: Comparison | None = None
    warnings: list[str] = []


def evaluate(study: Study, criteria: Criteria | None) -> Evaluation:
    """With no `criteria`, the determinations are those that the sessions stored."""
    scores, present = study.arrays()
    figures = Evaluation(
        score=study.name,
        scale=study.scale,
        simulated=any(person.simulated for person in study.people),
        people=len(study.people),
        naming=_naming(study),
        groups=_group_areas(study),
        warnings=list(study.notes),
    )
    if figures.simulated and not all(person.simulated for person in study.people):
        figures.warnings.append("Simulated and real sessions are mixed in these figures.")
    if study.scale != "other":
        _add_outcomes(figures, study, criteria)
    if not _has_both(study):
        figures.warnings.append("An area needs scores of both present and absent people.")
        return figures
    figures.auc, figures.auc_standard_error = statistics.area_under_roc(scores, present)
    if figures.auc < 0.5 and study.scale != "p-value":
        figures.warnings.append(
            "Absent people score higher than present ones. If these scores are p-values, add "
            "--scale p-value."
        )
    if study.scale in ("percent", "probability"):
        figures.area_between_curves = statistics.area_between_curves(scores, present)
        figures.area_between_curves_valid = statistics.area_between_curves(
            scores, present, valid_only=True
        )
        figures.buffer_independent_points = _points(statistics.independent_buffer(scores, present))
        if criteria and criteria.present_at is not None:
            absent_to = 1 - criteria.absent_at if criteria.absent_at else criteria.present_at
            figures.buffer_dependent_points = _points(
                statistics.dependent_buffer(scores, present, criteria.present_at, absent_to)
            )
    return figures


def compare_groups(study: Study, first: str, second: str) -> Comparison:
    """The two areas are taken as independent, as the papers do, even if they share controls."""
    arrays = [_comparable(study.within([name]), f"The group {name!r}") for name in (first, second)]
    return _comparison((first, second), arrays, 0.0)


def compare_methods(first: Study, second: Study) -> Comparison:
    """Compare on the people who have both scores."""
    rows = [{p.row for p in study.people if p.score is not None} for study in (first, second)]
    arrays = [
        _comparable(
            replace(study, people=tuple(p for p in study.people if p.row in rows[0] & rows[1])),
            "The set of people with both scores",
        )
        for study in (first, second)
    ]
    (one, present), (other, _) = arrays
    correlation = statistics.area_correlation(one, other, present)
    comparison = _comparison((first.name, second.name), arrays, correlation)
    scales = {first.scale, second.scale}
    # Differences between scores mean something only on one scale.
    if scales <= {"percent", "probability"} or scales == {"p-value"}:
        comparison.wilcoxon = RankTest(**statistics.signed_ranks(one, other, present)._asdict())
    return comparison


_Arrays = tuple[statistics.Scores, statistics.Truth]


def _has_both(study: Study) -> bool:
    return len(np.unique(study.arrays()[1])) == 2


def _comparable(study: Study, what: str) -> _Arrays:
    if not _has_both(study):
        raise InputError(f"{what} lacks present or absent people. A comparison needs both.")
    return study.arrays()


def _comparison(names: tuple[str, str], arrays: list[_Arrays], correlation: float) -> Comparison:
    first, second = (statistics.area_under_roc(*each) for each in arrays)
    one, other = (statistics.delong_area(*each) for each in arrays)
    return Comparison(
        names=names,
        aucs=(first.auc, second.auc),
        hanley_mcneil=AreaTest(**statistics.compare_areas(first, second, correlation)._asdict()),
        delong=AreaTest(**statistics.compare_areas(one, other, correlation)._asdict()),
    )


def _group_areas(study: Study) -> list[GroupArea]:
    areas = []
    groups = [group for group in study.groups if group]
    for group in groups if 1 < len(groups) <= 100 else ():
        if _has_both(members := study.within([group])):
            scores, present = members.arrays()
            area = statistics.area_under_roc(scores, present)
            areas.append(
                GroupArea(
                    group=group,
                    present=int(present.sum()),
                    absent=int((~present).sum()),
                    auc=area.auc,
                    auc_standard_error=area.standard_error,
                )
            )
    return areas


def _add_outcomes(figures: Evaluation, study: Study, criteria: Criteria | None) -> None:
    judged = [(person, _verdict(person, criteria)) for person in study.people]
    figures.criteria = criteria
    figures.overall = _outcomes(judged)
    figures.present = _outcomes([each for each in judged if each[0].present])
    figures.absent = _outcomes([each for each in judged if not each[0].present])
    confidences = [
        person.score if verdict == "present" else 1 - person.score
        for person, verdict in judged
        if verdict != "indeterminate" and person.score is not None
    ]
    if confidences and study.scale != "p-value":
        figures.median_confidence_percent = _points(median(confidences))


def _verdict(person: Person, criteria: Criteria | None) -> Verdict:
    if criteria is None:
        return _STORED.get(person.determination, "indeterminate")
    if person.score is None or not person.adequate:
        return "indeterminate"
    if criteria.present_at is None:
        return "present" if person.score <= (criteria.alpha or 0) else "absent"
    if person.score >= criteria.present_at:
        return "present"
    if criteria.absent_at is None or round(1 - person.score, 12) >= criteria.absent_at:
        return "absent"
    return "indeterminate"


def _outcomes(judged: list[tuple[Person, Verdict]]) -> Outcomes | None:
    if not judged:
        return None
    undecided = sum(verdict == "indeterminate" for _, verdict in judged)
    correct = sum(_is_right(person, verdict) for person, verdict in judged)
    errors = len(judged) - correct - undecided
    right, wrong, neither = (_rate(count, len(judged)) for count in (correct, errors, undecided))
    return Outcomes(correct=right, errors=wrong, indeterminate=neither)


def _is_right(person: Person, verdict: Verdict) -> bool:
    """A search that puts the wrong candidate first is wrong, whatever else the person knew."""
    if verdict == "present" and person.known is not None:
        return person.leading in person.known
    return verdict == ("present" if person.present else "absent")


def _naming(study: Study) -> Naming | None:
    searched = [(p.known, p.named) for p in study.people if p.known is not None]
    if not searched:
        return None
    known = sum(len(known) for known, _ in searched)
    found = sum(len(known & named) for known, named in searched)
    wronged = sum(bool(named - known) for known, named in searched)
    return Naming(
        known_named=_rate(found, known) if known else None,
        people_with_a_wrong_name=_rate(wronged, len(searched)),
    )


def _rate(count: int, of: int) -> Rate:
    low, high = statistics.exact_interval(count, of)
    return Rate(count=count, of=of, share=count / of, low=low, high=high)


def _points(probability: float) -> float:
    return round(100 * probability, 10)
