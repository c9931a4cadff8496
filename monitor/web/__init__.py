"""The page, on board and ashore.

The `server` checks `access`, takes `page_data` from the daemon, and has `render` draw its `sections`. `logbook_forms`
reads what people enter. `charts` gives the scripts in `static_files` what they draw, from the ship's `history`.
`ashore` serves the same page for finished results, `setup` is the page that writes the config, and `browser` opens
either. The parts that the report has too are in `outputs.report`.
"""
