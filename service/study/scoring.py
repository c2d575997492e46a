"""Scores a study: from a table of truths to its figures."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from service.ground.errors import InputError
from service.study.evaluation import Criteria, Evaluation, compare_groups, compare_methods, evaluate
from service.study.scores import Scale, Study, read_truth_table, table_study
from service.study.sessions import listed_cohort, recorded_cohort
from service.vault import Vault

OpenVault = Callable[[], AbstractContextManager[Vault]]


@dataclass(frozen=True)
class Question:
    """What is asked of a study; docs/evaluate.md explains each as the option of the same name."""

    score: str | None = None
    sessions: bool = False
    case: str | None = None
    scale: Scale | None = None
    present_at: float | None = None
    absent_at: float | None = None
    criterion: float | None = None
    alpha: float | None = None
    group: Sequence[str] = ()
    group_column: str | None = None
    compare: str | None = None
    compare_groups: Sequence[str] = ()


def score_study(
    path: Path | None, asked: Question, open_vault: OpenVault
) -> tuple[Evaluation, list[Study]]:
    """Return the figures, and the studies to draw. The vault is opened only for `sessions`."""
    pair = asked.compare_groups
    if pair and (len(pair) != 2 or asked.compare or asked.group):
        raise InputError("--compare-groups takes two groups, and neither --compare nor --group.")
    studies = _studies(path, asked, open_vault)
    if groups := asked.group or pair:
        studies = [study.within(groups) for study in studies]
    figures = evaluate(studies[0], _criteria(studies[0], asked))
    if pair:
        figures.comparison = compare_groups(studies[0], *pair)
        studies = [replace(studies[0].within([name]), name=name) for name in pair]
    elif asked.compare:
        figures.comparison = compare_methods(*studies)
        figures.warnings += [note for note in studies[1].notes if note not in figures.warnings]
    return figures, studies


def _studies(path: Path | None, asked: Question, open_vault: OpenVault) -> list[Study]:
    names = [asked.score, *([asked.compare] if asked.compare else [])]
    named_group = [asked.group_column] if asked.group_column else []
    group = asked.group_column or "group"
    if asked.case is not None and (path or not asked.sessions):
        raise InputError("--case chooses among stored sessions. Give --sessions, and no table.")
    if asked.sessions:
        if asked.scale:
            raise InputError("A session's scores have their own scale. Leave out --scale.")
        if asked.group_column and path is None:
            raise InputError("--group-column needs a table. Give one, or leave the option out.")
        listing = read_truth_table(path, "session", *named_group) if path else None
        with open_vault() as vault:
            cohort = (
                listed_cohort(vault, listing, group)
                if listing
                else recorded_cohort(vault, asked.case)
            )
        return [cohort.study(name) for name in names]
    if path is None:
        raise InputError("Give a table of scores, or --sessions for those with a recorded truth.")
    if asked.score is None:
        headings = ", ".join(filter(None, read_truth_table(path).headings))
        raise InputError(
            f"Name the column of scores with --score, or use --sessions. {path} has {headings}."
        )
    table = read_truth_table(path, *filter(None, names), *named_group)
    return [table_study(table, name, group, asked.scale) for name in names if name]


def _criteria(study: Study, asked: Question) -> Criteria | None:

    names = ("present_at", "absent_at", "criterion", "alpha")
    given = {name: getattr(asked, name) for name in names if getattr(asked, name) is not None}
    allowed = {"p-value": {"alpha"}, "other": set()}.get(
        study.scale, {"criterion"} if "criterion" in given else {"present_at", "absent_at"}
    )
    if wrong := given.keys() - allowed:
        raise InputError(
            f"--{min(wrong).replace('_', '-')} does not apply: the scale of {study.name} is "
            f"{study.scale}. Use --alpha for p-values; for probabilities, either --criterion or "
            "--present-at and --absent-at."
        )
    if asked.sessions and not given:
        return None
    if study.scale == "p-value":
        return Criteria(alpha=given.get("alpha", 0.05))
    if "criterion" in given:
        return Criteria(present_at=given["criterion"])
    present_at, absent_at = given.get("present_at", 0.9), given.get("absent_at", 0.9)
    if present_at + absent_at < 1:
        raise InputError(
            "With these criteria a score could be both present and absent. --absent-at is the "
            "confidence in absent: 90 means a score of 10 or less."
        )
    return Criteria(present_at=present_at, absent_at=absent_at)
