"""The page on board.

The `server` checks `access`, takes `page_data` from the daemon, and has `render` draw its `sections`. `logbook_forms`
reads what people enter. The parts that the report has too are in `outputs.report`.
"""
