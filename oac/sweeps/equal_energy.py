"""Lowers a point's SNR per channel use, so that a whole value has the SNR that was asked for."""

from dataclasses import replace

from oac.sweeps.points import Point
from oac.sweeps.rows import scheme_fields
from oac.sweeps.trials import Trials
from oac_blocks.errors import require


def at_equal_energy(point: Point) -> Point:
    """The point whose `energy_per_value_db` is this one's `channel.snr_db`."""
    channel = point.experiment.channel
    with point.named_in_errors():
        require(
            point.experiment.scheme.name != "exact",
            "The exact scheme spends more energy on a value as the SNR falls, so that energy "
            "cannot be set. Leave out --energy-per-value, and read energy_per_value_db.",
        )
        excess_db = scheme_fields(Trials(point.experiment))["energy_per_value_db"] - channel.snr_db
        lowered = replace(channel, snr_db=round(channel.snr_db - excess_db, 4))
    return replace(point, experiment=replace(point.experiment, channel=lowered))
