"""The parts of the advice: the best `schedule` of jobs, the worth of more `information`, and the `assumptions`."""
