"""The tables of docs/validation.md that come from real EEG, or from none."""

import numpy as np
from scipy import stats

from tests.validation.figures import (
    ABSENT,
    ALPHA,
    PRESENT,
    Tables,
    consistent_with,
    percent,
    resampled,
    table,
)


class RealTables(Tables):
    def dealt(self, deals):
        """`deals[name]` holds the determinations under revision 2 and under revision 1."""
        flags = {
            (name, revision, said): np.array(each) == said
            for name, both in deals.items()
            for revision, each in zip((2, 1), both, strict=True)
            for said in (PRESENT, ABSENT)
        }
        columns = [(revision, said) for revision in (2, 1) for said in (PRESENT, ABSENT)]
        self.text["dealt"] = table(
            ["Deal", "Present", "Absent", "Revision 1: present", "Revision 1: absent"],
            [[name, *(percent(flags[name, *column]) for column in columns)] for name in deals],
        )
        naive, knowing, two, uneven, _ = deals
        for name, words in ((naive, "Dealt jewels"), (uneven, "One row of uneven items")):
            false = flags[name, 2, PRESENT]
            words += ": false positives 1% or less"
            self.target(words, "real", percent(false), consistent_with(false))
        self.at_least("Dealt jewels: found", "real", flags[knowing, 2, PRESENT], 0.9)
        self.at_least("Dealt jewels: naive cleared", "real", flags[naive, 2, ABSENT], 0.8)
        self.at_most("Dealt jewels: knowing called absent", "real", flags[knowing, 2, ABSENT], 0.02)
        self.at_most("The same, knowing two of six", "real", flags[two, 2, ABSENT], 0.05)

    def shapes(self, adults, pupils):
        measures = {
            "10 adults, without targets: d-prime": [[a[False, n] for n in (1, 2)] for a in adults],
            "The same, learning from 50 targets": [[a[True, n] for n in (1, 2)] for a in adults],
            f"{len(pupils[1])} pupils: the chosen digit's lead, in SDs of the others": np.transpose(
                [pupils[1], pupils[2]]
            ),
        }
        self.text["shapes"] = table(
            ["People left out of the fit", "Revision 1", "Revision 2", "Gain"],
            [
                [
                    name,
                    *(f"{mean:.2f}" for mean in np.mean(pairs, axis=0)),
                    resampled(np.mean, np.diff(pairs).ravel(), form="+.2f"),
                ]
                for name, pairs in measures.items()
            ],
        )

    def dead(self, sessions):
        absent = {
            name: [f.determination == ABSENT for f in each] for name, each in sessions.items()
        }
        self.text["dead"] = table(
            ["The headset records", "Sessions", "Called absent"],
            [[name, len(flags), percent(flags)] for name, flags in absent.items()],
        )
        flags = np.concatenate(list(absent.values()))
        text = f"{flags.sum()} of {len(flags):,}: {percent(flags)}"
        self.target("A dead or noise-only headset is never absent", "both", text, not flags.any())

    def nulls(self, p_values):
        fits = {name: stats.kstest(each, "uniform").pvalue for name, each in p_values.items()}
        self.text["nulls"] = table(
            ["Real null", "Tests", "p ≤ 0.01", "p ≤ 0.05", "p ≤ 0.5", "Kolmogorov–Smirnov p"],
            [
                [name, len(p), *(percent(p <= at) for at in (0.01, 0.05, 0.5)), f"{fits[name]:.2f}"]
                for name, p in p_values.items()
            ],
        )
        text = f"Kolmogorov–Smirnov p = {', '.join(f'{fit:.2f}' for fit in fits.values())}"
        self.target(
            "Uniform p-values under the null", "real", text, min(fits.values()) > 0.05 / len(fits)
        )

    def stand_ins(self, deals):
        """`deals[person][kind]` holds the findings of each deal, by method."""

        def share(findings, method, determination):
            if method not in findings[0]:
                return "needs Pz"
            return percent([each[method].determination == determination for each in findings])

        columns = {
            "Found by `calibrated`, trial null": ("trials", "calibrated", PRESENT),
            "Item null": ("items", "calibrated", PRESENT),
            "By `amplitude`": ("items", "amplitude", PRESENT),
            "By `correlation-mermer`": ("items", "correlation-mermer", PRESENT),
            "No probe response: `calibrated` says present": ("null", "calibrated", PRESENT),
            "Says absent": ("null", "calibrated", ABSENT),
        }
        self.text["stand-ins"] = table(
            ["Person", *columns],
            [
                [name.capitalize(), *(share(each[kind], *rest) for kind, *rest in columns.values())]
                for name, each in deals.items()
            ],
        )
        found = {
            name: [f["calibrated"].determination == PRESENT for f in each["trials"] + each["items"]]
            for name, each in deals.items()
            if name != "muse 3"
        }
        self.target(
            "90% of stand-ins found: both spellers, and Muse person 1",
            "real",
            percent(np.concatenate(list(found.values()))),
            all(np.mean(flags) >= 0.9 for flags in found.values()),
        )

    def digits(self, pupils):
        def figures(item):
            return -item["calibrated"]["p_value"], item["amplitude"]["present_probability"]

        # Shape (pupils, digits, methods), the chosen digit first.
        values = np.array(
            [
                [figures(p["items"][d]) for d in sorted(p["items"], key=lambda d: d != p["digit"])]
                for p in pupils
            ]
        )

        def auc(values, method):
            difference = values[:, 0, method, None] - values[:, 1:, method].ravel()
            return (1 + np.sign(difference).mean()) / 2

        rows = []
        for method, (name, level) in enumerate(
            (("`calibrated` at p ≤ 0.01", -ALPHA), ("`amplitude` at 90%", 0.9))
        ):
            own, others = values[:, 0, method], values[:, 1:, method]
            rows.append(
                [
                    name,
                    resampled(lambda each, method=method: auc(each, method), values),
                    percent(own > others.max(axis=1)),
                    percent(own >= level),
                    percent(others.ravel() >= level),
                ]
            )
        headings = ["Method", "AUC", "Chosen digit ranks first", f"Found, of {len(values)}"]
        self.text["digits"] = table([*headings, f"Others called, of {8 * len(values)}"], rows)
        gain = resampled(lambda each: auc(each, 0) - auc(each, 1), values, form="+.2f")
        text = f"{auc(values, 0):.2f} against {auc(values, 1):.2f}: {gain}"
        self.target(
            "Without targets, a higher AUC than `amplitude`",
            "real",
            text,
            auc(values, 0) > auc(values, 1),
        )
