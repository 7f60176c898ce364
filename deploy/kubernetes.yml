# Two gateways whose registries are peers. Make the secret first:
#   kubectl create secret generic gatewright \
#     --from-literal=REGISTRY_PASSWORD=$(openssl rand -hex 16) \
#     --from-literal=GATEWRIGHT_ADMIN_SECRET=$(openssl rand -hex 32)
# Services then use http://eureka:PASSWORD@gatewright-registry:8761/eureka/ as their defaultZone.
apiVersion: v1
kind: ConfigMap
metadata:
  name: gatewright
data:
  # A change here reloads the pods without a restart.
  routes.yml: |
    registry:
      address: 0.0.0.0
      username: eureka
      password: ${REGISTRY_PASSWORD}
      peers:
        - http://eureka:${REGISTRY_PASSWORD}@gatewright-0.gatewright-peers:8761/eureka/
        - http://eureka:${REGISTRY_PASSWORD}@gatewright-1.gatewright-peers:8761/eureka/
    routes:
      users: { path: /users/**, serviceId: user-service }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gatewright
spec:
  serviceName: gatewright-peers
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: gatewright }
  template:
    metadata:
      labels: { app: gatewright }
    spec:
      # The pause before the stop, then server.drainTimeout.
      terminationGracePeriodSeconds: 45
      # Otherwise a Service named gatewright adds GATEWRIGHT_PORT and the like to the environment.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: gatewright
          image: gatewright:0.1.0
          envFrom:
            - secretRef: { name: gatewright }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: registry, containerPort: 8761 }
          readinessProbe:
            httpGet: { path: /actuator/health/readiness, port: http }
            periodSeconds: 5
          livenessProbe:
            httpGet: { path: /actuator/health/liveness, port: http }
            timeoutSeconds: 5
          lifecycle:
            # Traffic keeps arriving for a moment after a pod is marked for deletion.
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: '1', memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/gatewright }
            - { name: data, mountPath: /var/lib/gatewright }
      volumes:
        - name: config
          configMap: { name: gatewright }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: gatewright
spec:
  selector: { app: gatewright }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: v1
kind: Service
metadata:
  name: gatewright-registry
spec:
  selector: { app: gatewright }
  ports:
    - { name: registry, port: 8761, targetPort: registry }
---
apiVersion: v1
kind: Service
metadata:
  name: gatewright-peers
spec:
  clusterIP: None
  # A starting node copies from its peer before either is ready.
  publishNotReadyAddresses: true
  selector: { app: gatewright }
  ports:
    - { name: registry, port: 8761, targetPort: registry }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gatewright
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: gatewright }
