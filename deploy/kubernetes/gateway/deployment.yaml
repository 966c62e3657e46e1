apiVersion: apps/v1
kind: Deployment
metadata:
  name: streaming-matcher-gateway
spec:
  # No `replicas`, which each apply would set again: use `kubectl scale`.
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  minReadySeconds: 10 # for load balancers to learn of a new pod before an old one goes
  selector:
    # Not the service's name with a further label, which the service's selectors would match.
    matchLabels: &labels { app.kubernetes.io/name: streaming-matcher-gateway }
  template:
    metadata:
      labels: *labels
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      terminationGracePeriodSeconds: 40 # the pause before the stop, and the calls under way
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: *labels }
          matchLabelKeys: [pod-template-hash] # or pods that are about to go would count
      containers:
        - name: gateway
          image: streaming-matcher # kustomization.yaml puts the StatefulSet's here
          args: [gateway, --config, /etc/matcher/matcher.toml]
          ports: [{ name: http, containerPort: 9464 }]
          env:
            - { name: STREAMING_MATCHER_LOG_FORMAT, value: json }
            - { name: STREAMING_MATCHER_GATEWAY__TOKEN_FILE, value: /etc/matcher-gateway/tokens }
          # It signs in to Kafka as the service does. For a user of its own, name other Secrets here
          # and in the volume `tls`.
          envFrom: [{ secretRef: { name: streaming-matcher-kafka, optional: true } }]
          volumeMounts:
            - { name: config, mountPath: /etc/matcher, readOnly: true }
            - { name: tokens, mountPath: /etc/matcher-gateway, readOnly: true }
            - { name: tls, mountPath: /etc/matcher-tls, readOnly: true }
            - { name: scratch, mountPath: /tmp }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi } # for the default max_memory and max_held
          lifecycle:
            # Calls still come for a moment after a pod is told to end, and SIGTERM closes its port.
            preStop: { exec: { command: [sleep, "10"] } }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150 # a large finite space takes minutes to build
          livenessProbe: # it passes while Kafka is away, which a restart would not mend
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - { name: config, configMap: { name: streaming-matcher } }
        - { name: tokens, secret: { secretName: streaming-matcher-gateway } }
        - { name: tls, secret: { secretName: streaming-matcher-tls, optional: true } }
        - { name: scratch, emptyDir: {} }
