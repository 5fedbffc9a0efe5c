"""Runs an experiment from start to end."""

from pathlib import Path

from hosts.experiment import Experiment
from hosts.processes.gc_tuning import short_collections
from hosts.processes.signals import stop_on_signal
from hosts.receiver.session import Options, Session
from hosts.results.summary import Summary
from oac_blocks.errors import RunError


def conduct(experiment: Experiment, options: Options) -> Summary:
    """Once there is a run folder, a failure or an interruption is told in the summary."""
    session = Session(experiment, options)
    try:
        with stop_on_signal(options.stop), short_collections(), session.aligned() as coordinator:
            if session.has_rounds:
                session.conductor().serve(experiment.values)
            else:
                coordinator.compute(session.supply, coordinator.run_log.values)
    except (RunError, KeyboardInterrupt):
        if session.summary is None:
            raise
    assert session.summary is not None
    return session.summary


def run_experiment(experiment: Experiment, out: Path) -> Summary:
    """As `conduct`, but an interruption is raised."""
    summary = conduct(experiment, Options(out))
    if summary.status == "interrupted":
        raise KeyboardInterrupt
    return summary
