"""One model of the whole ship: the clean ship, the fouling and the sensors, fitted together to daily sums.

`inputs` reduces the periods to rows. `channel_responses`, `clean_ship`, `terms`, `fouling`, `noise` and
`unlogged_changes` say what may move them, and `clean_state` says from where fouling counts. `fit` weighs it all with
the `solver`, and `outcome` reads it off.
"""
