"""One model of the whole ship: the clean ship, the fouling and the sensors, fitted together to daily sums.

`inputs` reduces the periods to rows. `channel_responses`, `clean_ship`, `terms`, `fouling`, `noise` and
`unlogged_changes` describe what may move the readings. `clean_state` chooses the state from which fouling is counted,
called the zero. `fit` estimates all of these with the `solver`, and `outcome` turns the fit into results.
"""
