apiVersion: 1
providers:
  - name: streaming-matcher
    type: file
    options: { path: /etc/dashboards }
