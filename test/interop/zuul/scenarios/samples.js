// Real projects' Zuul files, which are kept outside this repository.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { answers, differing, get, ROUTE_TABLE } from './support.js';

const FOLDER = fileURLToPath(new URL('../../../../../shared/samples/zuul/', import.meta.url));

const signedIn = (send) => ({
  send,
  headers: { authorization: 'Bearer x', cookie: 'a=1' },
  answer: answers(200, { 'set-cookie': 'a=2', authorization: 'Bearer y' }),
});

const SAMPLES = {
  'elgabry.properties': {
    registered: ['gallery-service', 'auth-service'],
    probes: [...ROUTE_TABLE, ...get('/gallery/1 /auth/login /auth /gallery-service/1').map(signedIn)],
  },
  'jhipster.yml': {
    registered: ['store', 'invoice'],
    // The project's build and its profile files fill these in.
    beside: 'spring.profiles.active=dev',
    probes: [
      ...get('/services/store/api/1 /services/invoice/ /store/1 /management/info').map(signedIn),
      ...differing('own-paths', { 'GET /actuator/info': '200' }),
    ],
  },
  'piggymetrics.yml': {
    registered: ['account-service', 'statistics-service', 'notification-service'],
    probes: [
      ...ROUTE_TABLE,
      ...get('/uaa/oauth/token /accounts/current /statistics/ /notifications/1 /account-service/1').map(
        signedIn,
      ),
    ],
  },
  'ratelimit-jcache.properties': {
    rateLimit: true,
    probes: [...ROUTE_TABLE, ...get('/serviceA /serviceD/1 /serviceG')],
  },
  'spring-guide-routing.properties': {
    probes: [...ROUTE_TABLE, ...get('/books/available /books /book').map(signedIn)],
  },
  'springcloud-code-retry.yml': {
    registered: ['client-a'],
    retry: true,
    probes: [...ROUTE_TABLE, ...get('/client/add?a=1&b=2 /client-a/add').map(signedIn)],
  },
  'springcloud-code-static-servers.yml': {
    probes: [...ROUTE_TABLE, ...get('/ribbon/1 /ribbon/2 /ribbon-route/1')],
  },
  'springcloud-code-threads.yml': {
    registered: ['client-a'],
    probes: get('/client-a/1 /client-b/1').map(signedIn),
  },
  'yidongnan-profiles.yml': {
    registered: ['service-a', 'service-b'],
    probes: get('/ /x/1 /service-a/1 /service-b/1').map(signedIn),
  },
};

/** Points every address in a sample at the scenario's own servers, and keeps the gateways out of the registry. */
function madeLocal(text) {
  return text
    .replace(/(default-?zone\s*[:=]\s*)\S+/gi, '$1${origins.registry}')
    .replace(/(url\s*[:=]\s*)https?:\/\/[^\s/]+/g, '$1http://${origins.legacy}')
    .replace(/(listOfServers\s*[:=]\s*)\S+/g, '$1${origins.legacy}')
    .replace(/(register-?with-?eureka\s*[:=]\s*)true/gi, '$1false');
}

function scenarioOf(name) {
  const { beside, ...scenario } = SAMPLES[name];
  const files = { [`application${extname(name)}`]: madeLocal(readFileSync(join(FOLDER, name), 'utf8')) };
  if (beside) files['application.properties'] = beside;
  return { title: `the sample ${name}`, files, ...scenario };
}

export const hasSamples = existsSync(FOLDER);
export const samples = hasSamples
  ? readdirSync(FOLDER)
      .filter((name) => name in SAMPLES)
      .map(scenarioOf)
  : [];
