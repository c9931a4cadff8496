"""The coming year for one ship: what `hullwatch.forecast` and `hullwatch forecast` both do."""

from collections.abc import Mapping, Sequence
from typing import Any

from drivers.errors import ConfigError
from monitor.analysis.analyse import analyse_prepared, analyse_store
from monitor.analysis.conclude import conclude
from monitor.analysis.guessing.completion import prepare
from monitor.analysis.inputs.arguments import ConfigLike, Data, PathLike, inputs_of, ship_of
from monitor.analysis.measure import Progress, measure_blocks
from monitor.analysis.result import Forecast
from monitor.config import Ship
from monitor.config.load import load_plan, parse_plan
from monitor.pipeline.normalise.entered_values import LogbookNotes


def forecast(
    data: Data | None,
    config: ConfigLike | None = None,
    *,
    plan: PathLike | Sequence[Mapping[str, Any]] | None = None,
    use_store: bool = False,
    progress: Progress | None = None,
) -> Forecast:
    """Extra power for each day of the coming year if nothing is done, and when cleaning pays.

    Args:
        data: As for `analyse`. With None, the forecast is that of the growth model (Uzun et al. 2019) for the
            config's `[profile]`.
        config: The path of a TOML file, a dict of the same shape, a `Config` or a `Ship`. With `data`, what it
            lacks is guessed as for `analyse`.
        plan: What the ship will do, in place of the config's `[[plan]]`: a TOML file of legs, or a list of them such
            as `[{"state": "idle", "days": 30}]`.
        use_store: Also take the logbook of the config's store, and its samples if there is no `data`, as the command
            does. Without it, no store is opened.
        progress: As for `analyse`.
    """
    legs = None
    if plan is not None:
        legs = parse_plan(plan) if isinstance(plan, Sequence) and not isinstance(plan, str) else load_plan(plan)

    def planned(ship: Ship) -> Ship:
        return ship if legs is None else Ship(ship.config.model_copy(update={"plan": legs}))

    if data is not None:
        prepared = prepare(inputs_of(data), config, None)
        prepared = prepared._replace(ship=planned(prepared.ship))
        return analyse_prepared(prepared, use_store=use_store, samples_csv=None, progress=progress).forecast
    if config is None:
        raise ConfigError(
            "A forecast needs a ship. Give her files, or a config: config.toml here, or another with --config. "
            "`hullwatch init` writes one."
        )
    ship = planned(ship_of(config))
    if use_store and ship.config.store.path.exists():
        result = analyse_store(ship, progress=progress)
    else:
        result = conclude(measure_blocks([], 1, ship), ship, LogbookNotes(ship.config.event))
    if not len(result.frame):
        result.summary["warnings"] = [each for each in result.summary["warnings"] if each["code"] != "no_valid_period"]
    return result.forecast
