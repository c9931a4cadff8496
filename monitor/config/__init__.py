"""The config file: its keys, its checks, and the estimates that fill its gaps."""

from monitor.config.load import load_config, parse_config
from monitor.config.root import Config
from monitor.config.ship import Ship

__all__ = ["Config", "Ship", "load_config", "parse_config"]
