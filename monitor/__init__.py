"""Hull and propeller fouling from a ship's own instruments."""

from monitor._compat import keep_old_names

keep_old_names()
