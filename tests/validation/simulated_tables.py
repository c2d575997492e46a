"""The tables of docs/validation.md that come from simulated people."""

import numpy as np

from service.planning.chances import chances
from tests.validation.figures import (
    ABSENT,
    PRESENT,
    Tables,
    area,
    consistent_with,
    percent,
    said,
    scores,
    table,
)
from tests.validation.people import SEQUENTIAL
from tests.validation.runs import COUNTS, METHODS, POPULATIONS
from tests.validation.sessions import example_plan

_HALF_MIN = 18


def minutes(people, method="calibrated", kind="minutes"):
    return np.array([person[kind][method] for person in people])


def _counted(flags):
    return f"{np.sum(flags)} of {len(flags):,}"


class SimulatedTables(Tables):
    """`people[protocol, population, subject]` is a list of what the methods said of each."""

    def false_positives(self, people):
        rows = []
        for protocol, method in [("lineup", SEQUENTIAL[1]), *((p, SEQUENTIAL[0]) for p in COUNTS)]:
            false = [said(people[protocol, each, "naive"], method, PRESENT) for each in POPULATIONS]
            together = np.concatenate(false)
            rows.append([f"`{protocol}`", f"`{method}`", *map(_counted, false), percent(together)])
            words = f"False positives 1% or less: `{protocol}`, `{method}`"
            met = all(map(consistent_with, [*false, together]))
            self.target(words, "simulated", percent(together), met)
        headings = ["Protocol", "Method", *(each.capitalize() for each in POPULATIONS), "Together"]
        self.text["false-positives"] = table(headings, rows)

    def lineup(self, people):
        rows, flags = [], {}
        for population in POPULATIONS:
            knowing, naive = (people["lineup", population, who] for who in ("knowing", "naive"))
            for method in SEQUENTIAL:
                found = said(knowing, method, PRESENT)
                flags[population, method] = own = {
                    "Found in 18 min": found & (minutes(knowing, method) <= _HALF_MIN),
                    "Found": found,
                    "Wrongly absent": said(knowing, method, ABSENT),
                    "Naive cleared": said(naive, method, ABSENT),
                    "Wrongly present": said(naive, method, PRESENT),
                }
                medians = [
                    " and ".join(
                        f"{np.median(minutes(g, method, kind)):.0f}" for g in (knowing, naive)
                    )
                    for kind in ("minutes", "sitting")
                ]
                name = f"{population.capitalize()} ({len(knowing)} knowing, {len(naive)} naive)"
                label = name if method == "calibrated" else "with reaction time"
                rows.append([label, *map(percent, own.values()), *medians])
        self.text["lineup"] = table(["Population", *own, "Median minutes", "Sitting"], rows)

        hard, strong = flags["hard", "calibrated"], flags["jewels", "calibrated"]
        self.at_least("Hard: found within 18 minutes", "simulated", hard["Found in 18 min"], 0.45)
        self.at_least("Hard: found within 36", "simulated", hard["Found"], 0.62)
        combined = flags["hard", "calibrated-combined"]["Found"]
        self.at_least("Hard: found with reaction time", "simulated", combined, 0.72)
        self.at_least("Jewels: found", "simulated", strong["Found"], 0.9)
        median = np.median(minutes(people["lineup", "jewels", "knowing"]))
        self.target("Jewels: median 12 minutes or less", "simulated", f"{median:.0f}", median <= 12)
        self.at_least("Hard: naive cleared", "simulated", hard["Naive cleared"], 0.4)
        self.at_least("Jewels: naive cleared", "simulated", strong["Naive cleared"], 0.8)

    def harder(self, people, groups):
        self.text["harder"] = table(
            ["Knowing people", "Number", "Found", "Wrongly absent", "A sign fired"],
            [
                [
                    name,
                    len(group),
                    *(percent(said(group, "calibrated", what)) for what in (PRESENT, ABSENT)),
                    percent([person["sign"] for person in group]),
                ]
                for name, group in groups.items()
            ],
        )
        *countering, partly = groups.values()
        plain = [people["lineup", population, "knowing"] for population in POPULATIONS]
        for words, lists, most in (
            ("Knowing called absent", plain, 0.02),
            ("The same, with a countermeasure", countering, 0.02),
            ("The same, clear responders who know two of six", [partly], 0.05),
        ):
            absent = np.concatenate([said(group, "calibrated", ABSENT) for group in lists])
            self.at_most(words, "simulated", absent, most)

    def published(self, people):
        for protocol, methods in METHODS.items():
            rows = []
            for population in POPULATIONS:
                knowing, naive = (people[protocol, population, who] for who in ("knowing", "naive"))
                for method in methods:
                    cells = [said(knowing, method, PRESENT), said(naive, method, PRESENT)]
                    if protocol == "three-stimulus":
                        cells += [said(knowing, method, ABSENT)]
                        cells += [[each["published"][method] == ABSENT for each in knowing]]
                        cells += [said(naive, method, ABSENT)]
                    name = f"{population.capitalize()} ({len(knowing)} knowing, {len(naive)} naive)"
                    auc = area(scores(naive, method), scores(knowing, method))[0]
                    label = name if method == methods[0] else ""
                    rows.append([label, f"`{method}`", f"{auc:.2f}", *map(percent, cells)])
            headings = ["Population", "Method", "AUC", "Found", "Wrongly present"]
            headings += ["Wrongly absent", "If none were withheld", "Naive cleared"]
            self.text[protocol] = table(headings[: len(rows[0])], rows)
        groups = (people["three-stimulus", "hard", who] for who in ("naive", "knowing"))
        auc, text = area(*(scores(group, "amplitude") for group in groups))
        self.target(
            "Hard: `amplitude` has AUC 0.87 to 0.95", "simulated", text, 0.87 <= auc <= 0.95
        )

    def signs(self, people):
        fired = [
            percent(
                [person["sign"] for each in POPULATIONS for person in people[name, each, "naive"]]
            )
            for name in COUNTS
        ]
        self.text["signs"] = table([f"`{name}`" for name in COUNTS], [fired])

    def forecast(self, people):
        rows = []
        for protocol in COUNTS:
            plan, row = example_plan(protocol), [f"`{protocol}`"]
            for population in POPULATIONS[:2]:
                guess = chances(plan.rules, plan.rows, plan.analysis, population)
                for share, who, what in (
                    (guess.found, "knowing", PRESENT),
                    (guess.cleared, "naive", ABSENT),
                ):
                    full = said(people[protocol, population, who], "calibrated", what).mean()
                    row.append(f"{share:.0%} against {full:.0%}")
            rows.append(row)
        headings = ["Protocol", "Hard: found", "Cleared", "Jewels: found", "Cleared"]
        self.text["forecast"] = table(headings, rows)
