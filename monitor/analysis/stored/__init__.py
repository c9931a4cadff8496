"""Keeping a store's results in line with its measurements, its logbook and the config.

By the `settings_in_use`, `results` brings each period and each day's sums up to date, and fits the ship unless the
`latest_fit` still holds. `verdict` concludes from the sums, which `publishing` announces. `recompute` starts over, with
`periods_from_samples`. `imported_samples` makes one record of all imports, and `imported_periods` cuts it.
"""
