"""The store as a queue.

The `outbox` has the messages, `cursors` how far each server has come, and `undelivered` what one refused or missed.
`resending` moves a cursor back, and `pruning` deletes what all have had.
"""
