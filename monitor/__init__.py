"""Hull and propeller fouling from a ship's own instruments."""
