"""What a plan is likely to give, and the change that would help it most."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analysis.settings import AnalysisSettings
from service.ground.stimuli import Row, is_search
from service.planning.chances import Chances, chances
from service.protocols.lineup import IRRELEVANTS, Lineup
from service.protocols.protocol import Protocol
from service.session.plan import Plan

_ADVISED_ROWS = 6
_USUAL = Lineup.model_validate({})
# A smaller gain is within the forecast's own error.
_WORTHWHILE = 0.03


@dataclass(frozen=True)
class Forecast:
    """For simulated people with weak responses and with strong ones, and the same in words."""

    weak: Chances
    strong: Chances
    lines: tuple[str, ...]
    best_change: str


def forecast(plan: Plan) -> Forecast | None:
    """None for a search, which has no probes to find."""
    if is_search(plan.rows):
        return None
    weak, strong = (
        chances(plan.rules, plan.rows, plan.analysis, who) for who in ("hard", "jewels")
    )
    lines = [f"It finds {_between(weak.found, strong.found)} of people who know every detail."]
    if strong.cleared:
        lines.append(f"It clears {_between(weak.cleared, strong.cleared)} of those who know none.")
    else:
        lines.append("It can clear nobody: someone who knows nothing gets no answer.")
    if plan.early_stopping:
        shortest, longest = (max(1, round(each.duration_s / 60)) for each in (strong, weak))
        span = f"{shortest} to {longest}" if shortest < longest else f"about {longest}"
        lines.append(f"Its trials take {span} minutes on average.")
    lines.append(
        "These rough figures are for the calibrated test, on simulated people with weak and with "
        "strong responses. They have not been measured on real people."
    )
    return Forecast(weak, strong, tuple(lines), _best_change(plan, weak))


def _best_change(plan: Plan, now: Chances) -> str:
    if not (plan.analysis.primary or "").startswith("calibrated"):
        lead = "Choose the calibrated test, whose false positives are held to a stated rate."
    else:
        lead = ""
    tried = {
        words: chances(rules, rows, settings, "hard")
        for words, rules, rows, settings in _changes(plan)
    }
    words, best = max(tried.items(), key=lambda each: each[1].found)
    if best.found < now.found + _WORTHWHILE:
        return lead or "No one change to the design would help much."
    gain = f"it would find {_percent(best.found)}% of weak responders, not {_percent(now.found)}%"
    return f"{lead} {words}: {gain}.".strip()


def _changes(plan: Plan) -> Iterator[tuple[str, Protocol, Sequence[Row], AnalysisSettings]]:
    """Only the numbers of rows and items matter, so the added ones are copies."""
    probes = [row for row in plan.rows if row.role == "probe"]
    targets = [row for row in plan.rows if row.role == "target"]

    def change(
        words: str, rules: Lineup, rows: Sequence[Row]
    ) -> tuple[str, Protocol, Sequence[Row], AnalysisSettings]:
        looks = rules.looks(rows) if plan.early_stopping or plan.protocol != Lineup.name else 1
        update = {"looks": looks, "rapid_stream": False}
        return words, rules, rows, plan.analysis.model_copy(update=update)

    rules = plan.rules
    if not isinstance(rules, Lineup):
        count = max(len(probes), _ADVISED_ROWS)
        target = _with_irrelevants(probes[0], 0).model_copy(update={"role": "target"})
        rows = [_with_irrelevants(probes[0], IRRELEVANTS[0])] * count + [target] * (count // 2)
        words = f"Use the lineup protocol, with {count} details that have four alternatives each"
        yield change(words, _USUAL, rows)
        return
    yield change("Add two details", rules, [*probes, *probes[:1] * 2, *targets])
    wider = [_with_irrelevants(row, min(len(row.items) + 1, IRRELEVANTS[1])) for row in probes]
    yield change("Give each detail two more alternatives", rules, [*wider, *targets])
    if len(targets) > (enough := (len(probes) + 1) // 2):
        yield change(f"Keep only {enough} targets", rules, [*probes, *targets[:enough]])
    if rules.longest_min < (usual_min := _USUAL.longest_min):
        longer = rules.model_copy(update={"longest_min": usual_min})
        yield change(f"Let it run for up to {usual_min:.0f} minutes", longer, plan.rows)


def _with_irrelevants(row: Row, count: int) -> Row:
    return row.model_copy(update={"irrelevants": (row.stimulus,) * count})


def _percent(share: float) -> int:
    """Never 100, which nobody should promise."""
    return min(99, round(100 * share))


def _between(weak: float, strong: float) -> str:
    return f"{_percent(weak)}% to {_percent(strong)}%"
