# Headless, so that Prometheus finds each instance, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: streaming-matcher
  labels: { app.kubernetes.io/name: streaming-matcher }
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: streaming-matcher }
  ports: [{ name: http, port: 9464, targetPort: http }]
