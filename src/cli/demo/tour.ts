import { join } from 'node:path';
import { FIRST_ACCOUNT } from '../../auth/accounts.ts';
import { DEFAULT_DATA } from '../../auth/admin-secret.ts';
import { DEMO_GROUP } from './cluster.ts';
import { SAMPLE_SERVICE } from './sample-service.ts';
import { SHOP_ROUTES } from './shop.ts';

const CLUSTER_ROUTE = `  site:
    path: /site/**
    serviceId: cluster-${DEMO_GROUP}
`;

export const demoRoutes = (withNginx: boolean) => `# yaml-language-server: $schema=./routes.schema.json
# Change a route and save: the gateway follows at once.

routes:
  hello:
    path: /hello/**
    serviceId: ${SAMPLE_SERVICE}
    # Copies each read to a second target. The route's page in the console shows whether they agree.
    mirror: { serviceId: ${SAMPLE_SERVICE}, compare: true, ignore: [$.hello] }
${SHOP_ROUTES}${withNginx ? CLUSTER_ROUTE : ''}  nginx:
    path: /nginx/**
    serviceId: nginx-manager

routing.closeActuators: true
actuator.read: [health, info, routes, filters]
`;

export const NO_NGINX = `With nginx installed, the demo also runs a cluster of two nodes.
To get it on Debian or Ubuntu: sudo apt install nginx`;

export function clusterTour(gatewayUrl: string, folder: string): string {
  const files = join(folder, 'nginx');
  return `Two nginx nodes serve the group "${DEMO_GROUP}".

  # The gateway spreads requests over them.
  curl -s ${gatewayUrl}/site/
  curl -s ${gatewayUrl}/site/

  # The release that each one proves it serves.
  export GATEWRIGHT_URL=${gatewayUrl}
  export GATEWRIGHT_TOKEN=$(npx gatewright token --role admin --data "${join(folder, DEFAULT_DATA)}")
  npx gatewright nginx status ${DEMO_GROUP}

  # Change both at once: export, edit nginx.conf, import and deploy. A mistake reaches neither.
  npx gatewright nginx export ${DEMO_GROUP} "${files}"
  npx gatewright nginx import ${DEMO_GROUP} "${join(files, 'nginx.conf')}"
  npx gatewright nginx deploy ${DEMO_GROUP}`;
}

interface Sights {
  gatewayUrl: string;
  registryUrl: string;
  folder: string;
  aboutNginx: string;
  /** Of a gateway that is on loopback only, and goes away with the demo. */
  password: string;
}

/** What the demo prints: commands to paste into another terminal, and how to sign in to the console. */
export function tour({ gatewayUrl, registryUrl, folder, aboutNginx, password }: Sights): string {
  return `
Two instances of "${SAMPLE_SERVICE}" have registered themselves. Try these in another terminal.

  # Round-robin: the instances take turns.
  curl -s ${gatewayUrl}/hello/world
  curl -s ${gatewayUrl}/hello/world

  # A filter: filters/response-time.ts adds the X-Response-Time header.
  curl -si ${gatewayUrl}/hello/world

  # The routes: those of routes.yml, and automatic ones from the registry.
  curl -s ${gatewayUrl}/routes

  # The registry, as Eureka clients see it.
  curl -s -H "Accept: application/json" ${registryUrl}apps

  # Prove a move: do two routes give the same answers? Leave out an --ignore to see a difference.
  echo /world | npx gatewright compare - --old ${gatewayUrl}/hello --new ${gatewayUrl}/${SAMPLE_SERVICE} --ignore hello --ignore header:x-response-time

${aboutNginx}

The console shows it all live, with a little made-up traffic to "catalog" and "orders".

  Open      ${gatewayUrl}/console/
  Name      ${FIRST_ACCOUNT}
  Password  ${password}

Edit routes.yml or filters/ in ${folder} and ask again.
Ctrl-C stops the demo and removes that folder.`;
}
