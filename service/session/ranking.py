"""The result of a search, in the words that the terminal, console and report share."""

from analysis.findings import Category
from analysis.recording import Role
from service.session.result import Result, confidence_text, p_text

HEADINGS = ("Rank", "Item", "Stands out", "Alone", "Corrected", "Amplitude")


def ranked_categories(result: Result) -> list[Category]:
    """None from inadequate data, where an order would be a guess."""
    return (result.categories or []) if result.methods[result.primary].adequate else []


def role_word(result: Result, role: Role) -> str:
    return "candidate" if result.items and role == "irrelevant" else role


def title(category: Category) -> str:
    return category.description or f"Row {category.row + 1}"


def ranked_rows(result: Result, category: Category) -> list[tuple[str, ...]]:
    rows = []
    for rank, name in enumerate(category.ranking, 1):
        every = (result.items or {})[name]
        methods = {method: every[method] for method in every if result.methods[method].adequate}
        p_values = (
            methods.get("calibrated", {}).get(field) for field in ("p_value", "p_corrected")
        )
        share = methods.get("amplitude", {}).get("present_probability")
        rows.append(
            (
                str(rank),
                name,
                "Yes" if name in category.named else "No",
                *("" if p is None else p_text(p) for p in p_values),
                "" if share is None else confidence_text(share),
            )
        )
    return rows


def caution(result: Result) -> str:
    rate = (
        f"An item stands out at a corrected p of {result.settings.alpha:g} or less, which allows "
        f"for all {len(result.items or ())} items together."
        if result.primary == "calibrated"
        else "The method that decided here holds no stated error rate."
    )
    return (
        f"Some item always comes first, so a rank alone is no finding. {rate} The true answer may "
        "be missing from the list, and an item may be familiar for another reason. The columns "
        "Alone (the calibrated test) and Amplitude do not allow for the number of items."
    )
