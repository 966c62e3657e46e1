apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streaming-matcher-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: streaming-matcher-gateway }
