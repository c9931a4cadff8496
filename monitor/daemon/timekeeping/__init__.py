"""The time by which samples are dated: the computer's `clock`, and the `timekeeper` that checks it."""
