"""From periods to what the model reads: `covariates` of each period, their `daily_sums`, and the `observations`."""
