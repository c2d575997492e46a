"""The trials that a file comes to, in the form of `Scene.trials`."""

from analysis.epochs import Evidence
from analysis.settings import AnalysisSettings
from service.recordings import read_recording
from service.recordings.roles import assign_roles
from service.recordings.trials import join_runs


def trials_of(path, probe="3", irrelevant=(), **reading):
    source = read_recording(path, **reading).eeg()
    roles = assign_roles([source], {"probe": [probe], "irrelevant": irrelevant})
    recording = join_runs([source], roles, 0)
    causes = Evidence(recording, AnalysisSettings()).causes
    return [
        (trial.sample, recording.items[trial.item].name, cause is None)
        for trial, cause in zip(recording.trials, causes, strict=True)
    ]
