"""The inside of hullwatch. Programs use the `hullwatch` package.

Imports point only down this list: `cli`, `daemon`, `web`, `analysis`, `outputs` and `simulate`, `store`, `insight`,
`pipeline`, `config`, `physics`.
"""

from monitor._compat import keep_old_names

keep_old_names()
