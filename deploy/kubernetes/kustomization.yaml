# kubectl apply -k deploy/kubernetes, once the image and matcher.toml are your own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [stateful-set.yaml, service.yaml, disruption-budget.yaml]
# For gateways, make the Secret that gateway/kustomization.yaml names, and uncomment this:
# components: [gateway]
images:
  - { name: streaming-matcher, newTag: 0.1.0 }
configMapGenerator:
  - { name: streaming-matcher, files: [matcher.toml] }
