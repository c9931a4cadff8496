"""What the periods mean, taken together.

`assess_history` fits the `model`, names the faults of `sensors`, and gives an `assessment`. `planning` looks ahead from
it. `summary` gathers these with the `cost`, the second opinions of `iso19030` and `moving_window`, and the `warnings`.
They read the periods only through their `sums`.
`standing`, `plot_data`, `power_breakdown`, `power_check` and `available_kpis` work out what the text and the page show.
In a fleet, `sisters` learn from each other.
"""
