"""hullwatch run"""

import logging
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath


def run(
    config: ConfigPath = DEFAULT_CONFIG,
    setup: Annotated[bool, typer.Option("--setup", help="If there is no config yet, offer the set-up page.")] = False,
) -> None:
    """Read the instruments and publish results, until stopped. SIGHUP reloads the config."""
    from monitor.daemon.signals import ignore_hangup

    ignore_hangup()
    from monitor.daemon.starting.config_checks import ConfigFile
    from monitor.daemon.starting.service import record, set_up_and_record

    if setup and not config.exists():
        set_up_and_record(ConfigFile(config), lambda url: logging.info("there is no config yet: set up at %s", url))
    else:
        record(ConfigFile(config))
