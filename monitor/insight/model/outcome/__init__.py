"""What a fit says: the faults and events, the reference, and the level of each KPI."""
