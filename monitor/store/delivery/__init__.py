"""The store as a queue for the outputs.

The `outbox` has the messages, `cursors` how far each server has come, and `undelivered` what a server refused or
missed. `resending` moves cursors back, and `pruning` deletes the messages that every server has received.
"""
