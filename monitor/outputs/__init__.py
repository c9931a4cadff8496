"""Where results go: files, MQTT and InfluxDB."""
