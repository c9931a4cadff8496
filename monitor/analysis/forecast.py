"""The coming year for one ship: what `hullwatch.forecast` and `hullwatch forecast` both do."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.analysis.analyse import analyse, analyse_store
from monitor.analysis.conclude import conclude
from monitor.analysis.inputs.arguments import ConfigLike, Data, PathLike, ship_of
from monitor.analysis.measure import Progress, measure_blocks
from monitor.analysis.result import Forecast
from monitor.config import Ship
from monitor.config.load import load_plan, parse_plan
from monitor.pipeline.normalise.entered_values import LogbookNotes


def forecast(
    data: Data | None,
    config: ConfigLike,
    *,
    plan: PathLike | Sequence[Mapping[str, Any]] | None = None,
    use_store: bool = False,
    progress: Progress | None = None,
) -> Forecast:
    """Extra power for each day of the coming year if nothing is done, and when cleaning pays.

    Args:
        data: As for `analyse`. With None, the forecast is that of the growth model (Uzun et al. 2019) for the
            config's `[profile]`.
        config: The path of a TOML file, a dict of the same shape, a `Config` or a `Ship`.
        plan: What the ship will do, in place of the config's `[[plan]]`: a TOML file of legs, or a list of them such
            as `[{"state": "idle", "days": 30}]`.
        use_store: Also take the logbook of the config's store, and its samples if there is no `data`, as the command
            does. Without it, no store is opened.
        progress: As for `analyse`.
    """
    ship = ship_of(config)
    if plan is not None:
        legs = parse_plan(plan) if isinstance(plan, Sequence) and not isinstance(plan, str) else load_plan(plan)
        ship = Ship(ship.config.model_copy(update={"plan": legs}))
    if data is not None:
        return analyse(data, ship, use_store=use_store, progress=progress).forecast
    if use_store and ship.config.store.path.exists():
        result = analyse_store(ship, progress=progress)
    else:
        result = conclude(measure_blocks([], 1, ship), ship, LogbookNotes(ship.config.event))
    if not len(result.frame):
        result.summary["warnings"] = [each for each in result.summary["warnings"] if each["code"] != "no_valid_period"]
    return result.forecast
