"""One model of the whole ship: the clean ship, the fouling and the sensors, fitted together to daily sums.

`inputs` reduces the periods to rows. `patterns`, `clean_ship`, `terms`, `fouling`, `noise` and `changes` say what may
move them, and `zero` says from where fouling counts. `fit` weighs it all with the `solver`, and `outcome` reads it off.
"""
