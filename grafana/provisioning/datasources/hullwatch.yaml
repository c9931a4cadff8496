# For InfluxDB 2 and 3, the password is a token that may read the bucket. See docs/reference/grafana.md.
apiVersion: 1
datasources:
  - name: hullwatch
    uid: hullwatch
    type: influxdb
    access: proxy
    url: $HULLWATCH_INFLUX_URL
    user: grafana
    jsonData:
      version: InfluxQL
      dbName: hullwatch
      httpMode: GET
    secureJsonData:
      password: $HULLWATCH_READ_PASSWORD
