# Plain HTTP, inside the cluster. For callers outside it, put something that speaks TLS in front.
apiVersion: v1
kind: Service
metadata:
  name: streaming-matcher-gateway
  labels: { app.kubernetes.io/name: streaming-matcher-gateway }
spec:
  selector: { app.kubernetes.io/name: streaming-matcher-gateway }
  ports: [{ name: http, port: 80, targetPort: http }]
