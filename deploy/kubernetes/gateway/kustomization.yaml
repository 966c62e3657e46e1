# A component, so that gateways get the service's image, namespace and matcher.toml. They need:
# kubectl create secret generic streaming-matcher-gateway --from-file=tokens=FILE
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
replacements:
  - source:
      kind: StatefulSet
      name: streaming-matcher
      fieldPath: spec.template.spec.containers.[name=matcher].image
    targets:
      - select: { kind: Deployment, name: streaming-matcher-gateway }
        fieldPaths: ["spec.template.spec.containers.[name=gateway].image"]
