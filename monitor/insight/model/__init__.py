"""One model of the whole ship: the clean ship, the fouling and the sensors, fitted together to daily sums.

`inputs` reduces the periods to rows. `channel_responses`, `clean_ship`, `terms`, `fouling`, `noise` and
`unlogged_changes` describe what may move the readings, and `sister_prior` what her sisters say of it. `clean_state`
chooses the state from which fouling is counted, called the zero. `regressors` lines up what is to be estimated, and
`fit` estimates it with the `solver`. `free_fit` measures what events did, and `outcome` turns the fits into results.
"""
