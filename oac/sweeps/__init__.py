"""Sweeps: an experiment's error, measured at every combination of some keys' values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hosts.experiment import Experiment
from oac_blocks.errors import require

__all__ = ["sweep_experiment"]


def sweep_experiment(
    experiment: Experiment,
    over: Mapping[str, Sequence[Any]],
    *,
    air: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    energy_per_value: bool = False,
) -> list[dict[str, Any]]:
    """One row for each point of the product of `over`, which maps dotted keys to their values.

    Args:
        air: make a whole run at each point, where the default is symbol-level trials.
        jobs: processes to use. By default, every core once the work is long enough to repay it.
        scheduler: the address of a Dask scheduler, to use its workers instead.
        progress: called with the number of steps done and the number in all.
        energy_per_value: take `channel.snr_db` for the SNR of a whole value, not of one channel
            use, so that schemes of different lengths are compared at equal energy.
    """
    from oac.sweeps.air import sweep_air
    from oac.sweeps.equal_energy import at_equal_energy
    from oac.sweeps.points import expand
    from oac.sweeps.symbols import sweep_symbols
    from oac.sweeps.tables import table_warnings

    points, report = expand(experiment, over, air), progress or (lambda done, total: None)
    if energy_per_value:
        points = [at_equal_energy(point) for point in points]
    if not air:
        of_tables = table_warnings(points)  # a whole run gives its own
        rows = sweep_symbols(points, jobs, scheduler, report)
        return [
            {**row, "warnings": [*warnings, *row["warnings"]]}
            for row, warnings in zip(rows, of_tables, strict=True)
        ]
    require(
        jobs in (None, 1) and scheduler is None,
        "--air makes one run at a time, each in processes of its own. Leave out --jobs and "
        "--scheduler.",
    )
    return sweep_air(points, report)
