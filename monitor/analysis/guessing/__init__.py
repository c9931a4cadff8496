"""A config from the data alone, for a ship that has none or only part of one.

`guess` runs the steps. Each adds to a `selection` of columns, by their headers and their values: `time_column`,
`speeds`, `propulsion` with `fuel` and `missing_fuel`, and `conditions` for the load and the weather. `particulars`
estimates the ship's size, `remarks` finds her name and any dockings, and `config_text` writes it all as TOML.
`completion` decides whether a given config needs any of this, and `saved_config` keeps the result in the output folder.
"""
