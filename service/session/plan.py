"""Everything that is fixed before the first trial."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from analysis.assess import choose_primary
from analysis.errors import AnalysisError
from analysis.recording import Montage
from analysis.revisions import newest
from analysis.settings import CALIBRATED, AnalysisSettings, StoredSettings
from service import __version__
from service.ground.errors import InputError
from service.ground.stimuli import Row, StimulusFile, is_search
from service.languages.words import ENGLISH, Words
from service.protocols import DEFAULT_PROTOCOL, PROTOCOLS
from service.protocols.presets import PRESETS, Preset
from service.protocols.protocol import Design, Protocol
from service.settings.config import Config, Simulation, chosen, merged, validated


class Plan(BaseModel):
    """The first entry of a journal."""

    model_config = ConfigDict(frozen=True)

    case: str = Field(max_length=200)
    subject: str = Field(max_length=200)
    protocol: str
    preset: str | None
    settings: dict[str, Any]
    rows: tuple[Row, ...]
    distractors: tuple[str, ...]
    seed: int = Field(ge=0, lt=2**53)
    early_stopping: bool
    analysis: StoredSettings
    # All that the person reads.
    words: Words = ENGLISH
    # What the review found of the probes. A blind examiner may read it only in the result.
    cautions: tuple[str, ...] = ()
    # Who presses the buttons and gives the EEG, if not a person wearing a headset.
    simulation: Simulation | None = None
    replay: str | None = None
    version: str = __version__

    @property
    def simulated(self) -> bool:
        return bool(self.simulation or self.replay)

    @property
    def rules(self) -> Protocol:
        """The protocol, with this plan's settings."""
        return PROTOCOLS[self.protocol].model_validate(self.settings)


def make_plan(
    stimuli: StimulusFile,
    config: Config,
    *,
    protocol: str | None = None,
    preset: str | None = None,
    method: str | None = None,
    case: str = "",
    subject: str = "",
    seed: int | None = None,
    early_stopping: bool = False,
    distractors: Sequence[str] = (),
    words: Words = ENGLISH,
    settings: Mapping[str, Any] | None = None,
    simulation: Simulation | None = None,
    replay: str | None = None,
) -> Plan:
    """Settle every setting, or raise InputError.

    From weakest to strongest: the protocol's defaults, `station.toml`, the preset, `settings`
    (whose "analysis" entry holds the analysis's), and `method`.
    """
    paper = chosen(PRESETS, preset, "preset") if preset else Preset(protocol or DEFAULT_PROTOCOL)
    if protocol not in (None, paper.protocol):
        raise InputError(
            f"The preset {preset} belongs to {paper.protocol}, not {protocol}. Drop one of the two."
        )
    own = dict(settings or {})
    own_analysis = own.pop("analysis", {})
    if not isinstance(own_analysis, Mapping):
        raise InputError("'analysis' is a group of settings. Write analysis.NAME=VALUE.")
    rules: Protocol = validated(
        chosen(PROTOCOLS, paper.protocol, "protocol"),
        merged(config.protocols.get(paper.protocol, {}), paper.settings, own),
        f"The {paper.protocol} protocol",
    )
    if search := is_search(stimuli.rows):
        _check_search(stimuli.rows, rules, early_stopping)
    rows = rules.select(stimuli.rows)
    seed = secrets.randbelow(2**31) if seed is None else seed
    analysis = merged(
        rules.analysis_defaults(),
        {"seed": seed, "mains_hz": config.station.mains_hz},
        config.analysis,
        paper.analysis,
        {"primary": "calibrated"} if early_stopping or search else {},
        own_analysis,
        {"primary": method} if method else {},
    )
    early_stopping |= rules.stops_early and not search and analysis.get("primary") in CALIBRATED
    analysis |= rules.fixed_analysis
    analysis["looks"] = rules.looks(rows) if early_stopping else 1
    if config.headset.profile == "simulated" and not replay:
        simulation = simulation or config.simulation
    if config.headset.profile == "replay" and not (replay or simulation):
        replay = str(config.headset.recording)
    values = {
        "case": case,
        "subject": subject,
        "protocol": paper.protocol,
        "preset": preset,
        "settings": rules.model_dump(mode="json"),
        "rows": rows,
        "distractors": rules.distractor_pool(rows, distractors, words.code),
        "words": words,
        "seed": seed,
        "early_stopping": early_stopping,
        "analysis": validated(AnalysisSettings, analysis, "The analysis"),
        "simulation": simulation,
        "replay": replay,
    }
    plan = validated(Plan, values, "The test")
    if plan.analysis.revision != newest():
        raise InputError(
            f"A new test takes the newest analysis revision, {newest()}. Remove that setting."
        )
    _check_primary(plan)
    return plan


def _check_search(rows: Sequence[Row], protocol: Protocol, early_stopping: bool) -> None:
    if any(row.role == "probe" for row in rows):
        raise InputError(
            "These rows mix the roles probe and unknown, and one determination cannot answer both "
            "questions. Make two tests; or give the probes' rows the role unknown too, and see "
            "whether the search finds them."
        )
    if not protocol.searches:
        able = " or ".join(name for name, each in PROTOCOLS.items() if each.searches)
        raise InputError(
            f"The {protocol.name} protocol needs to know its probes, and these rows have the role "
            f"unknown. Choose the protocol {able}."
        )
    if early_stopping:
        raise InputError(
            "A search among candidates cannot stop early: the first category to give an answer "
            "would cut the others short. Turn early stopping off."
        )


def _check_primary(plan: Plan) -> None:
    if plan.early_stopping and plan.analysis.primary not in CALIBRATED:
        raise InputError(
            f"Stopping early would spoil the error rate of {plan.analysis.primary}. "
            "Choose the calibrated method, or turn early stopping off."
        )
    # The headset is checked when it connects; here, a montage with whatever the settings name.
    settings = plan.analysis
    sites = {settings.channel, *settings.fisher.peaks_s, *(settings.mastoids or ())}
    try:
        montage = Montage(tuple(sorted(sites)), 250)
        choose_primary(montage, Design(plan.rows).items, settings, search=is_search(plan.rows))
    except AnalysisError as error:
        raise InputError(str(error)) from None
