"""From a config file, or none, to a running daemon.

`service` is the whole process. It takes its config through `config_checks`, if need be after `first_setup`.
"""
