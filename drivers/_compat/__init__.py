"""Released names of `drivers` that have moved. They import from their old paths, and hullwatch itself uses none."""

from drivers._compat.import_hook import OldNames

MODULES = {
    "drivers.files": "drivers.recordings.input_file",
    "drivers.framing": "drivers.line_splitting",
    "drivers.instruments.checksums": "drivers.instruments.nmea.checksums",
    "drivers.instruments.fuel": "drivers.instruments.conversions.fuel_meters",
    "drivers.instruments.sentences": "drivers.instruments.nmea.sentences",
    "drivers.instruments.strain": "drivers.instruments.conversions.strain_gauges",
    "drivers.intake": "drivers.source_decoding",
    "drivers.limits": "drivers.recordings.size_limits",
    "drivers.link": "drivers.live_source",
    "drivers.logs": "drivers.recordings.instrument_log",
    "drivers.raw": "drivers.recordings.raw_lines",
    "drivers.signals": "drivers.raw_signals",
    "drivers.survey": "drivers.port_scan",
    "drivers.tables.batch": "drivers.tables.formats.batch",
    "drivers.tables.cells": "drivers.tables.values.numbers",
    "drivers.tables.dates": "drivers.tables.values.dates",
    "drivers.tables.delimited": "drivers.tables.formats.delimited",
    "drivers.tables.header": "drivers.tables.headers.header",
    "drivers.tables.order": "drivers.tables.rows.time_order",
    "drivers.tables.parquet": "drivers.tables.formats.parquet",
    "drivers.tables.parquet_size": "drivers.tables.formats.parquet_size",
    "drivers.tables.suggest": "drivers.tables.headers.suggestions",
    "drivers.tables.times": "drivers.tables.values.time_columns",
    "drivers.tables.workbook": "drivers.tables.formats.workbook",
    "drivers.tables.workbook_size": "drivers.tables.formats.workbook_size",
    "drivers.tls": "drivers.transports.tls",
}

PACKAGES = {
    "drivers.instruments.nmea": "drivers.instruments.nmea.decoder",
    "drivers.tables.formats": "drivers.tables.formats.detection",
}

NAMES = {
    "drivers.tables.formats": {
        **{name: f"drivers.tables.formats.batch:{name}" for name in ("Batch", "Rows", "Wanted")},
        "CHUNK_BYTES": "drivers.tables.formats.delimited:CHUNK_BYTES",
        "MAX_COLUMNS": "drivers.recordings.size_limits:MAX_COLUMNS",
    },
    "drivers.live_source": {"Link": "LiveSource"},
    "drivers.recordings.instrument_log": {"Log": "InstrumentLog"},
    "drivers.source_decoding": {"Intake": "SourceDecoder"},
    "drivers.tables.values.dates": {"moment": "parse_date"},
}


def keep_old_names() -> None:
    OldNames(MODULES, PACKAGES, NAMES).install()
