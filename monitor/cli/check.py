"""hullwatch check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath

if TYPE_CHECKING:
    from monitor.config import Config


def check_files(settings: "Config", path: Path) -> None:
    """Raises InputError if a secret or certificate that the config names cannot be used."""
    from monitor.daemon.starting import config_checks

    config_checks.check_files(settings, path)


def check(
    config: ConfigPath = DEFAULT_CONFIG,
    live: Annotated[bool, typer.Option("--live", help="Also listen, and say which KPIs this ship will get.")] = False,
    seconds: Annotated[float, typer.Option(min=0.5, help="How long --live listens.")] = 6,
) -> None:
    """Verify a config, and list the estimates that fill its gaps."""
    from monitor.cli.fleet import check_fleet
    from monitor.config import Ship, load_config
    from monitor.config.outputs import Web

    if check_fleet(config):
        return
    settings = load_config(config)
    check_files(settings, config)
    ship = Ship(settings)
    print(f"{config} is sound.\n\nVessel: {settings.vessel.name} (id {settings.vessel.key})")
    if ship.propellers:
        print("Best method: the torque identity, given rpm and torque or power on every shaft.")
    else:
        print("Best method: the direct power correction, which gives p_k only. The torque identity needs")
        print("  fixed-pitch propellers, each with diameter_m and either open_water or pitch_ratio.")
    for source in settings.source:
        absent = source.port and source.port.startswith("/") and not Path(source.port).exists()
        note = " (not present now; the daemon will wait for it)" if absent else ""
        print(f'Source "{source.name}": {source.protocol} from {source.port or source.files}{note}')
    print(f"Store: {settings.store.path}")
    if (web := settings.web or Web()).enabled:
        print(f"Page: on {web.host}, port {web.port}")
    if settings.mqtt:
        print("MQTT: {}:{}, on hullwatch/{}/#".format(*settings.mqtt.address, settings.vessel.key))
    if settings.influxdb:
        print(f"InfluxDB: {settings.influxdb.url}, {settings.influxdb.database or settings.influxdb.bucket}")
    if ship.estimates:
        print("\nEstimates in use:")
        width = max(map(len, ship.estimates))
        print("\n".join(f"  {key:<{width}}  {how}" for key, how in ship.estimates.items()))
    if live:
        from monitor.cli.check_live import check_live

        check_live(ship, seconds)
