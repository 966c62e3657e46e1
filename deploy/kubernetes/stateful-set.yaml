# A pod keeps its name when it is replaced, and so it keeps its partitions.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: streaming-matcher
spec:
  # No `replicas`, which each apply would set again: use `kubectl scale`.
  serviceName: streaming-matcher
  podManagementPolicy: Parallel # no pod waits for another to be ready
  selector:
    matchLabels: &labels { app.kubernetes.io/name: streaming-matcher }
  template:
    metadata:
      labels: *labels
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      # A clean stop waits up to 5 s for its last commit, and a few more for its connections.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      # No matchLabelKeys: an old pod goes before its successor comes, and with them a rollout
      # can put the new pod on the node of the other old one.
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: *labels }
      containers:
        - name: matcher
          image: streaming-matcher:0.2.0 # yours, with its registry; gateways get the same
          ports: [{ name: http, containerPort: 9464 }]
          env:
            - { name: STREAMING_MATCHER_LOG_FORMAT, value: json }
            - name: STREAMING_MATCHER_KAFKA__INSTANCE_ID
              # The default version, spelled out, or a first server-side apply meets a conflict.
              valueFrom: { fieldRef: { apiVersion: v1, fieldPath: metadata.name } }
          # Holds STREAMING_MATCHER_KAFKA__SASL_PASSWORD and the like, where Kafka wants them.
          envFrom: [{ secretRef: { name: streaming-matcher-kafka, optional: true } }]
          volumeMounts:
            - { name: config, mountPath: /etc/matcher, readOnly: true }
            - { name: tls, mountPath: /etc/matcher-tls, readOnly: true }
            - { name: scratch, mountPath: /tmp }
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 2Gi } # and none on CPU, as throttling makes timers late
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
        - { name: tls, secret: { secretName: streaming-matcher-tls, optional: true } }
        - { name: scratch, emptyDir: {} }
