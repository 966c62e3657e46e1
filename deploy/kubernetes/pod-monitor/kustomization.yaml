# A component, since only a cluster with the Prometheus Operator knows a PodMonitor.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [pod-monitor.yaml]
