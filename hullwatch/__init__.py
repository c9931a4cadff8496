"""Hull and propeller fouling from a ship's own instruments.

    result = hullwatch.analyse("noon.csv", "config.toml")
    result.latest["p_k_corrected"].value

What this package exports keeps working in later releases. The modules under `monitor` and `drivers` are internal.
"""

from drivers.errors import ConfigError, HullwatchError, InputError, NotMeasuredError, StoreError, UnknownNameError
from hullwatch import physics
from monitor.analysis.analyse import analyse, analyse_store
from monitor.analysis.fleet.result import FleetResult
from monitor.analysis.fleet.run import fleet
from monitor.analysis.forecast import forecast
from monitor.analysis.importing.jobs import import_files, list_imports, undo_import
from monitor.analysis.result import Forecast, Result
from monitor.analysis.result_types import Advice, Cost, Event, Information, Levels, Notice, Option, SensorFault
from monitor.analysis.streaming import Period, StreamingAnalyser
from monitor.config import Config, Ship, load_config, parse_config
from monitor.insight.assessment import Estimate, Level
from monitor.insight.sisters.event_gains import PooledGain
from monitor.outputs.fleet.ranking import FleetRow
from monitor.pipeline.kpis import KPIS

__all__ = [
    "KPIS",
    "Advice",
    "Config",
    "ConfigError",
    "Cost",
    "Estimate",
    "Event",
    "FleetResult",
    "FleetRow",
    "Forecast",
    "HullwatchError",
    "Information",
    "InputError",
    "Level",
    "Levels",
    "NotMeasuredError",
    "Notice",
    "Option",
    "Period",
    "PooledGain",
    "Result",
    "SensorFault",
    "Ship",
    "StoreError",
    "StreamingAnalyser",
    "UnknownNameError",
    "analyse",
    "analyse_store",
    "fleet",
    "forecast",
    "import_files",
    "list_imports",
    "load_config",
    "parse_config",
    "physics",
    "undo_import",
]
