# The operator adds the target label `namespace`, and looks only in this one's.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: streaming-matcher
  # Add any label that the podMonitorSelector of your Prometheus asks for.
  labels: { app.kubernetes.io/name: streaming-matcher }
spec:
  selector:
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [streaming-matcher, streaming-matcher-gateway]
  jobLabel: app.kubernetes.io/name # the same two jobs as with Compose
  podMetricsEndpoints:
    - port: http
      interval: 15s
      relabelings:
        # In place of its address, so that an alert names the pod.
        - { action: replace, sourceLabels: [__meta_kubernetes_pod_name], targetLabel: instance }
