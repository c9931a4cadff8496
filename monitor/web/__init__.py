"""The page on board, and the report to send ashore. Both are drawn from the same templates."""
