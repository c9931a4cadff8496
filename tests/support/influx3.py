"""A stand-in for InfluxDB 3 Core's write endpoints.

Its statuses and words are those of influxdata/influxdb: influxdb3_server/src/http.rs, influxdb3_write's
write_buffer/validator.rs, and influxdb3_catalog's errors. /write and /api/v2/write store nothing of a batch that has a
bad line. `terse` releases do not say on /api/v2/write which line that is, or why.
"""

import re

from aiohttp import web

from tests.support.servers import free_port

_BAD_NAME = (
    "invalid character in database or rp name: must be ASCII, containing only letters, numbers, underscores, or hyphens"
)
_BAD_POLICY = (
    "db name with invalid retention policy, if providing a retention policy name, must be of form '<db_name>/<rp_name>'"
)


class Influx3:
    def __init__(self, *, terse=False, own_endpoint=True, most_tables=2000, text_columns=()):
        self.terse, self.own_endpoint, self.most_tables = terse, own_endpoint, most_tables
        self.text_columns = set(text_columns)
        """Columns that someone has already written text to."""
        self.tables, self.requests, self.port = {}, [], free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.on_request = lambda: None

    def count(self, table):
        return len(self.tables.get(table, ()))

    def _fault(self, line, tables):
        if (table := line.partition(",")[0]) not in tables and len(tables) >= self.most_tables:
            return f"Update to schema would exceed number of tables limit of {self.most_tables} tables"
        for column in self.text_columns:
            if re.search(rf"[ ,]{column}=[-\d]", line):
                return (
                    f"invalid column type for column '{column}', expected iox::column_type::field::string, "
                    "got iox::column_type::field::float"
                )
        tables.add(table)
        return ""

    async def _write(self, request):
        self.requests.append((request.path, lines := (await request.text()).splitlines()))
        self.on_request()
        name, terse = request.query.get("bucket") or request.query["db"], self.terse and "v2" in request.path
        if error := _BAD_POLICY if name.endswith("/") else _BAD_NAME if re.search(r"[^\w/-]", name) else "":
            return web.json_response({"code": "invalid", "message": error} if terse else {"error": error}, status=400)
        tables, partial = set(self.tables), "v3" in request.path and request.query.get("accept_partial") != "false"
        faults = [self._fault(line, tables) for line in lines]
        bad = [
            {"original_line": line, "line_number": number, "error_message": fault}
            for number, (line, fault) in enumerate(zip(lines, faults, strict=True), 1)
            if fault
        ]
        if bad and terse:
            message = "write buffer error: parsing for line protocol failed"
            return web.json_response({"code": "invalid", "message": message}, status=400)
        if bad and not partial:
            return web.json_response({"error": "parsing failed for write_lp endpoint", "data": bad[0]}, status=400)
        for line, fault in zip(lines, faults, strict=True):
            if not fault:
                self.tables.setdefault(line.partition(",")[0], set()).add(line)
        if not bad:
            return web.Response(status=204)
        status = 422 if any(fault.startswith("Update to schema would exceed number of") for fault in faults) else 400
        return web.json_response({"error": "partial write of line protocol occurred", "data": bad}, status=status)

    async def __aenter__(self):
        app = web.Application(client_max_size=10 << 20)
        for path in ("/write", "/api/v2/write", *["/api/v3/write_lp"] * self.own_endpoint):
            app.router.add_post(path, self._write)
        self._runner = web.AppRunner(app, access_log=None)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()
