"""Keeping a store's results in line with its measurements, its logbook and the config.

By the `settings_in_use`, `results` brings each period up to date and `verdict` fits the ship, which `publishing`
announces. `recompute` starts over, with `periods_from_samples`. `imported_samples` makes one record of all imports,
and `imported_periods` cuts it.
"""
