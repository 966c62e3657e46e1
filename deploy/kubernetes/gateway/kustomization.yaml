# A component, so that gateways get the service's image, namespace and matcher.toml. They need:
# kubectl create secret generic streaming-matcher-gateway --from-file=tokens=FILE
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
