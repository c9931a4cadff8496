apiVersion: 1
providers:
  - name: hullwatch
    folder: hullwatch
    type: file
    options:
      path: /etc/grafana/hullwatch
