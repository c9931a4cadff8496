"""Bytes to readings. Knows nothing of fouling, and is internal: programs use `hullwatch`.

Live, a `live_source` reads one of the `transports`, `line_splitting` cuts its bytes into lines, and `source_decoding`
gives them to one of the `instruments`, which makes a `reading` of each, or a `report_batch` of many. `port_scan` finds
out what a port carries. From files, `recordings` reads instrument logs and `tables` reads spreadsheets. All of it ends
in a `block` of samples, named by `channels` or `raw_signals` and converted by `units`. `report_speeds` divides a
report's distances by its hours. `settings` is the drivers' part of the config, and `working_ahead` lets
reading overlap with what follows it.
"""

from drivers._compat import keep_old_names

keep_old_names()
