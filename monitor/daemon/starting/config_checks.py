"""What a config needs, beyond being sound, for the daemon to record with it."""

from pathlib import Path
from typing import NamedTuple

from drivers import transports
from drivers.errors import InputError
from monitor.config import Config, load_config
from monitor.config.outputs import Web
from monitor.daemon.memory import import_aiohttp_lightly


def check_files(settings: Config, path: Path) -> None:
    """Raises InputError if a secret or certificate that the config names cannot be used.

    They matter only to the daemon, so `analyse` does without them.
    """
    try:
        for source in settings.source:
            transports.check_files(source)
        if settings.mqtt:
            from monitor.outputs.servers.mqtt import credentials

            credentials(settings.mqtt)
        if settings.influxdb:
            from monitor.outputs.servers.influx import secret_of

            secret_of(settings.influxdb)
        if settings.web and settings.web.token_file:
            from monitor.web.access import token_of

            token_of(settings.web)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class ConfigFile(NamedTuple):
    """The daemon's config file, and a port for the page that overrides the file's."""

    path: Path
    page_port: int | None = None

    def check(self, config: Config) -> None:
        """Raises InputError if the config has no port to read, or names a file that cannot be used."""
        if not any(source.port for source in config.source):
            raise InputError(f"{self.path}: has no [[source]] with a port, so there is nothing to read.")
        if config.influxdb or (config.web or Web()).enabled:
            import_aiohttp_lightly()
        check_files(config, self.path)

    def load(self) -> Config:
        """The file's config as it is now. Raises InputError if the daemon cannot record with it."""
        self.check(config := load_config(self.path))
        if self.page_port in (None, (web := config.web or Web()).port):
            return config
        return config.model_copy(update={"web": web.model_copy(update={"port": self.page_port})})
