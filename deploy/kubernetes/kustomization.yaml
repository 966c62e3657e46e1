# kubectl apply --server-side -k deploy/kubernetes, once matcher.toml and the image in
# stateful-set.yaml are your own. A first install and an upgrade from manifests that named their
# replicas both need `kubectl scale`, or they leave one pod: see docs/deploying.md and
# CHANGELOG.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [stateful-set.yaml, service.yaml, disruption-budget.yaml]
components:
# - gateway # needs the Secret that gateway/kustomization.yaml names
# - pod-monitor # needs the Prometheus Operator
configMapGenerator:
  - { name: streaming-matcher, files: [matcher.toml] }
