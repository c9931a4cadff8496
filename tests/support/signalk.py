"""A real signalk-server on loopback."""

import json
import os
import socket
import subprocess
from contextlib import contextmanager

_UNUSED = ["mfd_webapp", "nmea-tcp", "tcp", "appstore", "plugins", "wasm", "providers"]


@contextmanager
def signalk_server(program, folder, feeds):
    """It reads NMEA from these TCP ports. Yields its process, which has its own `port`."""

    def provider(port):
        source = {"type": "tcp", "host": "127.0.0.1", "port": port, "validateChecksum": True}
        options = {"type": "NMEA0183", "logging": False, "subOptions": source}
        return {"id": f"n{port}", "enabled": True, "pipeElements": [{"type": "providers/simple", "options": options}]}

    settings = {"mdns": False, "ssl": False, "interfaces": dict.fromkeys(_UNUSED, False)}
    (folder / "settings.json").write_text(json.dumps(settings | {"pipedProviders": list(map(provider, feeds))}))
    # It would listen on every interface, unless handed a socket as descriptor 3.
    environment = {"LISTEN_FDS": "1", "SIGNALK_DISABLE_SERVER_UPDATES": "1", "SIGNALK_NODE_CONFIG_DIR": str(folder)}
    command = ["sh", "-c", 'exec "$0" 3<&0 </dev/null', program]
    with (
        socket.create_server(("127.0.0.1", 0)) as sock,
        (folder / "signalk.log").open("w") as log,
        subprocess.Popen(command, stdin=sock, stdout=log, stderr=log, env=os.environ | environment) as server,
    ):
        server.port = sock.getsockname()[1]
        try:
            yield server
        finally:
            server.kill()
