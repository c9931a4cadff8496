"""The config file: its keys, its checks, and the estimates that fill its gaps.

`load` reads the file into the `Config` in `root`. Its sections are in `vessel`, `propulsion`, `weather`, `method`,
`planning`, `outputs` and `fleet`, which share `checks`. `ship` makes a `Ship` of it, with estimates from `ship_types`.
`first_config` is what a new file starts from, and `editing` changes one.
"""

from monitor.config.load import load_config, parse_config
from monitor.config.root import Config
from monitor.config.ship import Ship

__all__ = ["Config", "Ship", "load_config", "parse_config"]
