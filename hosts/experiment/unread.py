"""Keys that an experiment may set, but that nothing on the air reads."""

from operator import attrgetter

from hosts.experiment.settings import Experiment

#: Errors that symbol-level trials draw. On the air they come from the alignment loop itself.
SYMBOL_LEVEL_KEYS = ("channel.phase_error_deg", "channel.gain_error_db", "channel.csi_error_db")


def symbol_level_warnings(experiment: Experiment) -> list[str]:
    """A warning if `experiment` sets any of those, so that a run is not taken to include them."""
    default = Experiment()
    keys = [k for k in SYMBOL_LEVEL_KEYS if attrgetter(k)(experiment) != attrgetter(k)(default)]
    if not keys:
        return []
    return [
        f"Ignored here: {', '.join(keys)}. On the air, errors of phase, gain and CSI come from the "
        "alignment loop. To study set amounts of them, use `oac sweep` without --air."
    ]
