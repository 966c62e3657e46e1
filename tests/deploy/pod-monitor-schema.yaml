# A stand-in for the Prometheus Operator's definition, with only the fields that we use.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: { name: podmonitors.monitoring.coreos.com }
spec:
  group: monitoring.coreos.com
  scope: Namespaced
  names: { kind: PodMonitor, plural: podmonitors }
  versions:
    - name: v1
      served: true
      storage: true
      schema:
        openAPIV3Schema:
          type: object
          properties:
            spec:
              type: object
              properties:
                selector: &any { type: object, x-kubernetes-preserve-unknown-fields: true }
                jobLabel: { type: string }
                podMetricsEndpoints: { type: array, items: *any }
