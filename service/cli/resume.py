"""`cit resume`."""

import click

from service.cli.options import json_option, with_home
from service.cli.results import print_result
from service.cli.secrets import open_vault
from service.cli.terminal import attest_option, consent_option, require_consent, run_again
from service.ground.clock import Clock, RealClock, VirtualClock
from service.session.record import Record
from service.session.session import Session, read_record, require_stage
from service.settings.home import Home
from service.vault import station_lock


@click.command()
@click.argument("session_id", metavar="ID")
@click.option("--end", is_flag=True, help="Show no more trials, and analyse what is there.")
@consent_option
@attest_option
@with_home
@json_option
def command(
    session_id: str, end: bool, consent: bool, attest: bool, home: Home, as_json: bool
) -> None:
    """Go on with an unfinished session."""
    with open_vault(home) as vault, station_lock(home.folder):
        record = read_record(vault, session_id, eeg=False)
        with Session.reopen(vault, session_id, _clock(record)) as session:
            if end and not (record.complete or record.result):
                require_stage(record, "started")
                session.act(record.ending(vault.examiner))
            if end or record.complete or record.result:
                result = session.finish()
            else:
                require_stage(record, "planned", "consented", "ready", "started")
                require_consent(record.plan, consent or record.consent is not None)
                result = run_again(home, session, attest=attest)
    print_result(result, as_json)


def _clock(record: Record) -> Clock:
    """A session goes on with the kind of clock that it began with."""
    virtual = record.runs[-1].virtual if record.runs else record.plan.simulation is not None
    # The simulated background follows from the time, so a later start keeps it from repeating.
    return VirtualClock(record.last_time_s + 60) if virtual else RealClock()
