# What `kubectl kustomize` made of the last manifests that named their replicas, with gateways.
# Clusters run these, so today's must apply over them.
apiVersion: v1
data:
  matcher.toml: |
    [kafka]
    bootstrap_servers = "kafka:9092"
    partitions = 8

    [service]
    max_memory = "750 MB" # one pod may have to hold the pools of both, within its 2 GiB

    [pools.blitz]
    space = { kind = "line", seconds_per_unit = 0.1 }
    policy = "guarded"
    penalty = 30
    max_wait = 120
kind: ConfigMap
metadata:
  name: streaming-matcher-dbg2bm4td7
---
apiVersion: v1
kind: Service
metadata:
  name: streaming-matcher
spec:
  clusterIP: None
  ports:
  - name: http
    port: 9464
    targetPort: http
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: streaming-matcher
---
apiVersion: v1
kind: Service
metadata:
  name: streaming-matcher-gateway
spec:
  ports:
  - name: http
    port: 80
    targetPort: http
  selector:
    app.kubernetes.io/name: streaming-matcher-gateway
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streaming-matcher-gateway
spec:
  minReadySeconds: 10
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: streaming-matcher-gateway
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      annotations:
        prometheus.io/port: "9464"
        prometheus.io/scrape: "true"
      labels:
        app.kubernetes.io/name: streaming-matcher-gateway
    spec:
      automountServiceAccountToken: false
      containers:
      - args:
        - gateway
        - --config
        - /etc/matcher/matcher.toml
        env:
        - name: STREAMING_MATCHER_LOG_FORMAT
          value: json
        - name: STREAMING_MATCHER_GATEWAY__TOKEN_FILE
          value: /etc/matcher-gateway/tokens
        envFrom:
        - secretRef:
            name: streaming-matcher-kafka
            optional: true
        image: streaming-matcher:0.1.0
        lifecycle:
          preStop:
            exec:
              command:
              - sleep
              - "10"
        livenessProbe:
          httpGet:
            path: /healthz
            port: http
          timeoutSeconds: 5
        name: gateway
        ports:
        - containerPort: 9464
          name: http
        readinessProbe:
          httpGet:
            path: /readyz
            port: http
          periodSeconds: 2
          timeoutSeconds: 2
        resources:
          limits:
            memory: 2Gi
          requests:
            cpu: 500m
            memory: 512Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet:
            path: /healthz
            port: http
          periodSeconds: 2
        volumeMounts:
        - mountPath: /etc/matcher
          name: config
          readOnly: true
        - mountPath: /etc/matcher-gateway
          name: tokens
          readOnly: true
        - mountPath: /etc/matcher-tls
          name: tls
          readOnly: true
        - mountPath: /tmp
          name: scratch
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/name: streaming-matcher-gateway
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - configMap:
          name: streaming-matcher-dbg2bm4td7
        name: config
      - name: tokens
        secret:
          secretName: streaming-matcher-gateway
      - name: tls
        secret:
          optional: true
          secretName: streaming-matcher-tls
      - emptyDir: {}
        name: scratch
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: streaming-matcher
spec:
  podManagementPolicy: Parallel
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: streaming-matcher
  serviceName: streaming-matcher
  template:
    metadata:
      annotations:
        prometheus.io/port: "9464"
        prometheus.io/scrape: "true"
      labels:
        app.kubernetes.io/name: streaming-matcher
    spec:
      automountServiceAccountToken: false
      containers:
      - env:
        - name: STREAMING_MATCHER_LOG_FORMAT
          value: json
        - name: STREAMING_MATCHER_KAFKA__INSTANCE_ID
          valueFrom:
            fieldRef:
              fieldPath: metadata.name
        envFrom:
        - secretRef:
            name: streaming-matcher-kafka
            optional: true
        image: streaming-matcher:0.1.0
        livenessProbe:
          httpGet:
            path: /healthz
            port: http
          timeoutSeconds: 5
        name: matcher
        ports:
        - containerPort: 9464
          name: http
        readinessProbe:
          httpGet:
            path: /readyz
            port: http
          periodSeconds: 2
          timeoutSeconds: 2
        resources:
          limits:
            memory: 2Gi
          requests:
            cpu: "1"
            memory: 512Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet:
            path: /healthz
            port: http
          periodSeconds: 2
        volumeMounts:
        - mountPath: /etc/matcher
          name: config
          readOnly: true
        - mountPath: /etc/matcher-tls
          name: tls
          readOnly: true
        - mountPath: /tmp
          name: scratch
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      terminationGracePeriodSeconds: 30
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/name: streaming-matcher
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - configMap:
          name: streaming-matcher-dbg2bm4td7
        name: config
      - name: tls
        secret:
          optional: true
          secretName: streaming-matcher-tls
      - emptyDir: {}
        name: scratch
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streaming-matcher
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: streaming-matcher
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streaming-matcher-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: streaming-matcher-gateway
  unhealthyPodEvictionPolicy: AlwaysAllow
