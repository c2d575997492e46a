"""Look for recognised items when nobody knows the probes. Each row is a category of candidates."""

from collections import Counter
from collections.abc import Mapping, Sequence

from analysis import calibrated
from analysis.adequacy import qualify
from analysis.epochs import Evidence
from analysis.findings import NO_FIGURES, Category, Figures, Finding
from analysis.methods import METHODS
from analysis.methods.classes import bootstrap_finding, candidate_rows
from analysis.methods.heights import amplitude_heights

# The first is the default primary.
SEARCH_METHODS = ("calibrated", "amplitude", "blind-imax")

ByItem = dict[str, Figures]


def search_items(evidence: Evidence) -> tuple[dict[str, Finding], dict[str, dict[str, Figures]]]:
    """Each method's finding, with its best `item` and those `named`; and each item's figures."""
    settings, items = evidence.settings, evidence.recording.items
    findings: dict[str, Finding] = {}
    by_method: dict[str, ByItem] = {}
    passing: dict[str, list[str]] = {}
    if not METHODS["amplitude"].obstacle(evidence):
        findings["amplitude"], by_method["amplitude"], passing["amplitude"] = _by_amplitude(
            evidence
        )
        findings["blind-imax"], passing["blind-imax"] = _by_largest(evidence)
    findings["calibrated"], by_method["calibrated"] = calibrated.search(evidence)
    passing["calibrated"] = [
        name
        for name, figures in by_method["calibrated"].items()
        if (figures["p_corrected"] or 1) <= settings.alpha
    ]
    for row in candidate_rows(evidence):
        for figures in by_method.values():
            names = sorted((items[n].name for n in row), key=lambda name: _place(name, figures))
            for rank, name in enumerate(names, 1):
                figures[name]["rank"] = None if _place(name, figures)[0] else rank
    scarce = _scarce(evidence)
    return (
        {
            method: _explained(finding, [name for name in passing[method] if name not in scarce])
            for method, finding in findings.items()
        },
        {
            items[n].name: {method: each[items[n].name] for method, each in by_method.items()}
            for row in candidate_rows(evidence)
            for n in row
        },
    )


def categories(
    evidence: Evidence, primary: str, finding: Finding, items: Mapping[str, Mapping[str, Figures]]
) -> list[Category]:
    """What the primary method makes of each row."""
    names, scarce = [item.name for item in evidence.recording.items], _scarce(evidence)
    heights = amplitude_heights(evidence) if primary == "blind-imax" else None

    def place(item: int) -> float:
        if heights:
            return -(heights.observed_uv([item]) or 0)
        return items[names[item]][primary]["rank"] or len(names)

    found = []
    for row in candidate_rows(evidence):
        ranking = [names[item] for item in sorted(sorted(row, key=names.__getitem__), key=place)]
        named = [name for name in ranking if name in finding.model_dump()["named"]]
        if named:
            reason = f"{_listed(named)} {'stand' if named[1:] else 'stands'} out."
        elif not finding.adequate:
            reason = "The data are inadequate, so no item is named."
        elif short := [name for name in ranking if name in scarce]:
            reason = f"No item stands out, but there were too few clean trials of {_listed(short)}."
        else:
            reason = "No item stands out."
        number = evidence.recording.items[row[0]].row
        found.append(Category(row=number, ranking=ranking, named=named, reason=reason))
    return found


def _by_amplitude(evidence: Evidence) -> tuple[Finding, ByItem, list[str]]:
    settings, heights = evidence.settings, amplitude_heights(evidence)
    rests = {
        item: [other for other in row if other != item]
        for row in candidate_rows(evidence)
        for item in row
    }
    names = {item: evidence.recording.items[item].name for item in rests}
    shares = {
        item: heights.share_larger([item], rest)
        for item, rest in rests.items()
        if heights.count([item]) and heights.count(rest)
    }
    figures: ByItem = {names[item]: {"present_probability": shares.get(item)} for item in names}
    if not shares:
        finding = NO_FIGURES.adding(reason="Fewer than two items have a clean trial.")
        return qualify(finding, evidence, {}), figures, []
    best = max(shares, key=shares.__getitem__)
    # The best of many items meets the usual criterion by chance, so its margin is shared out.
    criterion = 1 - (1 - settings.present_at) / len(names)
    finding = bootstrap_finding([shares[best]], criterion, settings.draws).adding(item=names[best])
    counts = {f'"{names[best]}"': heights.count([best]), "the rest": heights.count(rests[best])}
    passing = [names[item] for item, share in shares.items() if share >= criterion]
    return qualify(finding, evidence, counts), figures, passing


def _by_largest(evidence: Evidence) -> tuple[Finding, list[str]]:
    """Rosenfeld judged the person by the mean of the blocks, and each item by its own block."""
    finding = METHODS["blind-imax"].run(evidence)
    fields = finding.model_dump()
    shares = dict(zip(fields.get("largest", ()), fields.get("shares", ()), strict=True))
    criterion = evidence.settings.amplitude.blind_block_at if len(shares) > 1 else 0
    passing = [name for name, share in shares.items() if share >= criterion]
    return finding.adding(item=max(shares, key=shares.__getitem__, default=None)), passing


def _place(name: str, figures: ByItem) -> tuple[bool, float, float, str]:
    """Sorts the strongest first and those with no figure last, and never by the file's order."""
    p_value, share = (figures[name].get(field) for field in ("p_value", "present_probability"))
    # The p-values of the weaker items are all 1, so their effects order them.
    effect = figures[name].get("effect") or 0
    return p_value is None and share is None, p_value or -(share or 0), -effect, name


def _scarce(evidence: Evidence) -> set[str]:
    """The items with too few clean trials to be named."""
    kept = Counter(trial.item for trial in evidence.kept)
    items = evidence.recording.items
    return {item.name for n, item in enumerate(items) if kept[n] < evidence.settings.min_trials}


def _explained(finding: Finding, passing: Sequence[str]) -> Finding:
    """Name the items in the reason, which is what a reader sees."""
    best = finding.model_dump().get("item")
    named = list(passing) if finding.determination == "information-present" else []
    if len(named) > 1:
        reason = f"The responses to {_listed(named)} stand out from the rest."
    elif named:
        reason = f"The response to {_listed(named)} stands out from the rest."
    elif finding.determination == "information-present":
        reason = "The categories together meet the criterion, but no single item does."
    elif finding.determination == "not-detected":
        reason = f'No item stands out. "{best}" comes nearest, as one must; that is no finding.'
    else:
        return finding.adding(named=named)
    return finding.adding(named=named, reason=reason)


def _listed(names: Sequence[str]) -> str:
    *first, last = (f'"{name}"' for name in names)
    return f"{', '.join(first)} and {last}" if first else last
