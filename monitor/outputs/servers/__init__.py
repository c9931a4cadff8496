"""MQTT and InfluxDB.

Each is a `store_follower`. `mqtt` sends JSON, and `influx` sends `line_protocol` and reads the `influx_errors`.
"""
