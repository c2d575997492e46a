"""The table of methods. Each is one function from the evidence to a finding."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from analysis.calibrated import calibrated, calibrated_combined
from analysis.epochs import Evidence
from analysis.findings import Finding
from analysis.methods import amplitude, correlation, fisher
from analysis.methods.classes import contrasts
from analysis.methods.heights import amplitude_end_s
from analysis.settings import AnalysisSettings


@dataclass(frozen=True)
class Method:
    """A method, and what it needs of a recording.

    `end_s` is the last moment after an onset that it reads; `sites` are the channels.
    """

    summary: str
    run: Callable[[Evidence], Finding]
    end_s: Callable[[AnalysisSettings], float] = amplitude_end_s
    sites: Callable[[AnalysisSettings], Iterable[str]] = lambda settings: [settings.channel]
    needs_targets: bool = False
    needs_reactions: bool = False
    needs_one_probe: bool = False
    # The name under which the plan must have chosen it, for a method that is never run otherwise.
    only_as: str | None = None

    def obstacle(self, evidence: Evidence) -> str | None:
        """What this method needs and the recording lacks, or None if it can run."""
        settings, trials = evidence.settings, evidence.recording.trials
        if self.only_as not in (None, settings.primary):
            return "to be chosen as the primary"
        if missing := [site for site in self.sites(settings) if not evidence.has_channel(site)]:
            return f"an EEG channel named {' and '.join(missing)}"
        if self.needs_targets and not evidence.items("target"):
            return "targets"
        if self.end_s(settings) > settings.limits.after_s:
            return (
                f"epochs of {self.end_s(settings):g} s, and limits.after_s is "
                f"{settings.limits.after_s:g}"
            )
        if self.needs_reactions and trials and all(trial.reaction_s is None for trial in trials):
            return "reaction times"
        if self.needs_one_probe and any(len(each.probes) > 1 for each in contrasts(evidence)):
            return "one probe at a time"
        return None


def _p300_end_s(settings: AnalysisSettings) -> float:
    """Unless it was asked for, this window is read only beside the longer one, as published.

    That keeps it out of RSVP, where the hunted target dwarfs even a recognised probe.
    """
    p300_s, mermer_s = settings.correlation.p300_s, settings.correlation.mermer_s
    return p300_s[1] if settings.primary == "correlation-p300" else max(p300_s[1], mermer_s[1])


METHODS: dict[str, Method] = {
    "correlation-mermer": Method(
        "Is the whole response to the probes more like that to the targets or the irrelevants?",
        correlation.mermer,
        end_s=lambda settings: settings.correlation.mermer_s[1],
        needs_targets=True,
    ),
    "correlation-p300": Method(
        "Is the P300 to the probes more like that to the targets or the irrelevants?",
        correlation.p300,
        end_s=_p300_end_s,
        needs_targets=True,
    ),
    "amplitude": Method(
        "Is the P300 to the probes larger than that to the irrelevants together?",
        amplitude.amplitude,
    ),
    "imax": Method(
        "Is the P300 to the probes larger than that to every irrelevant in turn?", amplitude.imax
    ),
    "imax-screened": Method(
        "As imax, passing over irrelevants that were answered more slowly than the probe.",
        amplitude.imax_screened,
        needs_reactions=True,
    ),
    "blind-imax": Method(
        "Does any item's P300 stand out from the next largest? Under countermeasures this often "
        "names the wrong item.",
        amplitude.blind_imax,
        needs_one_probe=True,
    ),
    "comparison": Method(
        "Is the swing from peak to late trough larger for the probes than for the irrelevants?",
        amplitude.comparison,
        end_s=lambda settings: settings.comparison.trough_s[1],
    ),
    "fisher": Method(
        "Do probe and irrelevant differ, at three sites together, by more than chance?",
        fisher.fisher,
        end_s=lambda settings: settings.fisher.trough_end_s,
        sites=lambda settings: settings.fisher.peaks_s,
    ),
    "calibrated": Method(
        "Do the probes stand out, over all channels, more than any other choice of items would?",
        calibrated,
        end_s=lambda settings: 0.0,
        sites=lambda settings: (),
    ),
    "calibrated-combined": Method(
        "The same, by brain response and reaction time together. A person can slow their presses "
        "at will.",
        calibrated_combined,
        end_s=lambda settings: 0.0,
        sites=lambda settings: (),
        needs_reactions=True,
        only_as="calibrated-combined",
    ),
}
