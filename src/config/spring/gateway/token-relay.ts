// TokenRelay sends on the token of whoever is signed in, so with an OAuth2 client it also asks for a sign-in.
import { relax } from '../../key.ts';
import type { PropertyIndex } from '../../property.ts';
import { cannot } from './definition.ts';
import type { Factory } from './predicates.ts';

const REGISTRATIONS = 'spring.security.oauth2.client.registration';
const RELAY = /(^|,)\s*TokenRelay\s*(=|,|$)/i;
const OPEN_ROUTES =
  "TokenRelay makes browsers sign in on its own routes, and the others are open, as Spring Security's Java does not run. " +
  'To protect all, write auth.default: { login: true } and list the open paths under auth.public';

/** The relaxed id of the registration that browsers sign in with. */
function loginRegistration(properties: PropertyIndex): string | undefined {
  const grantOf = (id: string) => properties.text(`${REGISTRATIONS}.${id}.authorizationGrantType`);
  return properties
    .keysIn(REGISTRATIONS)
    .map((key) => key.split('.')[5] ?? '')
    .find((id) => relax(grantOf(id)?.trim() ?? 'authorizationcode') === 'authorizationcode');
}

function hasRelay(properties: PropertyIndex, where: RegExp): boolean {
  return properties
    .keysIn('spring.cloud.gateway')
    .some((key) => where.test(key) && RELAY.test(properties.text(key) ?? ''));
}

/** Where the file has `auth.default`, that says who signs in. */
export function relayAsksForLogin(properties: PropertyIndex): boolean {
  const hasDefault = properties.keysIn('auth').some((key) => /^auth\.default(\.|$)/.test(key));
  const hasClient =
    properties.keysIn('auth.oidc').length > 0 ||
    (loginRegistration(properties) !== undefined && properties.flag('auth.springKeys') !== false);
  return !hasDefault && hasClient && hasRelay(properties, /filters/);
}

export const tokenRelay: Factory = (definition, route, file) => {
  const { properties, root } = file;
  const name = definition.take('name')[0] ?? definition.get('clientRegistrationId');
  const own = loginRegistration(properties);
  if (name && root.at(REGISTRATIONS) && relax(name) !== own)
    cannot('only the token of the first registration that signs browsers in can be relayed');
  const asksForLogin = relayAsksForLogin(properties);
  if (asksForLogin || file.hasSection('auth'))
    file.emit({ auth: { relayByRoute: { [route.id]: 'token' } } }, route.origin);
  // A resource server's caller brings the token, and Authorization is passed on.
  else if (!root.at('spring.security.oauth2.resourceserver'))
    cannot('nobody is signed in; set spring.security.oauth2.client or auth.oidc, and it needs no plugin');
  if (!asksForLogin) return;
  if (hasRelay(properties, /defaultfilters/))
    return file.emit({ auth: { default: { login: true } } }, definition.origin);
  if (!root.at(`routes[${route.id}].auth`)) route.keys.auth = { login: true };
  file.warn(file.own.origin, OPEN_ROUTES, true);
};
