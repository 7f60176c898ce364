// Spring Security's one user guards a Eureka or a config server. In a gateway's file it guarded the routes.
import { hasGatewayKeys, roleOf } from './role.ts';
import {
  type Exception,
  honoured,
  noMeaning,
  type Role,
  type Rule,
  type RuleContext,
  unused,
} from './rule.ts';

/** Spring Boot 2 and later, then Boot 1. */
const USERS = ['spring.security.user', 'security.user'];
const SECTIONS = { eureka: 'registry', 'config-server': 'configServer' };
export const NO_GUARD = 'Spring Security does not run here, so this guards nothing';

const fatal = (note: string): Exception => ({ verdict: 'unsupported', note, isFatal: true });

function userKey({ properties }: RuleContext, name: string) {
  return USERS.flatMap((user) => properties.all(`${user}.${name}`))[0];
}

const plainPassword = (text: string) => text.replace(/^\{noop\}/, '');

function unlessUnused(section: string, user?: string): Rule['unless'] {
  return (context) => {
    const { properties, declaredRole } = context;
    const password = userKey(context, 'password');
    const isBootOne = !properties.text('spring.security.user.password');
    if (properties.text(`${section}.password`) !== undefined) return unused(`${section}.password wins`);
    if (user === 'security.user' && !isBootOne) return unused('spring.security.user wins');
    if (isBootOne && properties.flag('security.basic.enabled') === false) {
      return unused('security.basic.enabled is false');
    }
    if (password) return false;
    return declaredRole
      ? fatal(
          'it has no password beside it, so Spring made one up at each start; set spring.security.user.password',
        )
      : { verdict: 'unsupported', note: NO_GUARD };
  };
}

function unlessEncoded(role: Role, text: string): Exception | false {
  const [, encoder = 'noop'] = /^\{([\w@-]+)\}/.exec(text) ?? [];
  const known = ['noop', 'bcrypt', ...(role === 'config-server' ? ['cipher'] : [])];
  return (
    !known.includes(encoder) &&
    fatal('its encoding cannot be checked; give the password itself, or a {bcrypt} hash')
  );
}

function rulesFor(role: keyof typeof SECTIONS): Rule[] {
  const section = SECTIONS[role];
  const rules = [
    ...USERS.flatMap((user) => [
      honoured(`${user}.name`, `${section}.username`, { unless: unlessUnused(section, user) }),
      honoured(`${user}.password`, `${section}.password`, {
        unless: (context) => unlessUnused(section, user)?.(context) || unlessEncoded(role, context.text),
        convert: ({ text }) => plainPassword(text),
        implies: () => ({ [`${section}.username`]: 'user' }),
      }),
    ]),
    honoured('security.basic.enabled', undefined, { unless: unlessUnused(section) }),
    ...noMeaning(
      'there is one user, who may do everything',
      ...USERS.flatMap((user) => [`${user}.role`, `${user}.roles`]),
      'security.basic.realm',
    ),
    ...['management.server', 'management'].flatMap((from) => [
      honoured(`${from}.port`, `${section}.actuator.port`, {
        unless: ({ text, properties }) =>
          (Number(text) < 0 || text === properties.text('server.port')) && unused('it names no further port'),
      }),
      honoured(`${from}.address`, `${section}.actuator.address`),
    ]),
    ...noMeaning(
      "the gateway's console shows the registry",
      'eureka.dashboard.**',
      'eureka.environment',
      'eureka.datacenter',
    ),
  ];
  return rules.map((rule) => ({ ...rule, applies: (context) => roleOf(context) === role }));
}

/** A clustered Eureka's file can look like a gateway's, and must not leave the registry open. */
function inDoubt(user: string): Rule {
  return honoured(`${user}.password`, undefined, {
    applies: (context) =>
      context.hasSection('eureka') &&
      !context.declaredRole &&
      !hasGatewayKeys(context) &&
      !userKey(context, 'password')?.flaw &&
      context.text !== '' &&
      !unlessUnused('registry', user)?.(context),
    unless: (context) => ({
      verdict: 'unsupported',
      note: "it guards the built-in registry, but no route; if this is a Eureka server's file, give it as --eureka",
      implies: {
        'registry.username': userKey(context, 'name')?.text ?? 'user',
        'registry.password': plainPassword(context.text),
      },
    }),
  });
}

export const serverAccessRules: Rule[] = [
  ...rulesFor('eureka'),
  ...rulesFor('config-server'),
  ...USERS.map(inDoubt),
];
