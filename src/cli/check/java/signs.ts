// What a class's source shows that it did, and what takes its place. Each kind of class is one row.
import type { Role } from '../../../config/spring/rule.ts';

export interface Sign {
  /** Finishes "the class …". */
  does: string;
  /** Types that such a class extends or implements, directly or through the project's own classes. */
  supertypes?: string[];
  /** What else shows it, in the source without comments, imports and texts. */
  code?: RegExp;
  /** What to set up instead, by the program that the class is in. Without a row, it is no loss. */
  instead: Partial<Record<Role, string>>;
  isSecurity?: boolean;
  /** It is a guard if its code refuses requests. */
  canRefuse?: boolean;
  /** It counts only where no earlier row fits the class. */
  isLastResort?: boolean;
}

const onServers = (advice: string) => ({ eureka: advice, 'config-server': advice });

const A_FILTER = 'port it to a file in filters/ (docs/guides/moving-from-zuul.md#port-a-filter)';
const OWN_JAVA = '(docs/guides/moving-from-spring-cloud-gateway.md#2-port-your-own-java)';

export const SIGNS: Sign[] = [
  {
    does: 'is a ZuulFilter',
    supertypes: [
      'ZuulFilter',
      'IZuulFilter',
      'SendErrorFilter',
      'SendResponseFilter',
      'PreDecorationFilter',
      'RibbonRoutingFilter',
      'SimpleHostRoutingFilter',
    ],
    instead: { gateway: A_FILTER },
    canRefuse: true,
  },
  {
    does: 'is a global filter',
    supertypes: ['GlobalFilter', 'WebFilter'],
    code: /\b(GlobalFilter|WebFilter)\s+\w+\s*\(|\)\s*:\s*(GlobalFilter|WebFilter)\b/,
    instead: { gateway: `port it to a file in filters/ ${OWN_JAVA}` },
    canRefuse: true,
  },
  {
    does: 'is a gateway filter, a predicate or a key resolver',
    supertypes: [
      ...[
        'GatewayFilter',
        'GatewayFilterFactory',
        'AbstractGatewayFilterFactory',
        'AbstractNameValueGatewayFilterFactory',
      ],
      ...['RoutePredicateFactory', 'AbstractRoutePredicateFactory', 'KeyResolver'],
    ],
    code: /\bKeyResolver\s+\w+\s*\(|\)\s*:\s*KeyResolver\b/,
    instead: { gateway: `port it to a plugin with the name that the routes use ${OWN_JAVA}` },
  },
  {
    does: 'is a FallbackProvider',
    supertypes: ['FallbackProvider', 'ZuulFallbackProvider'],
    instead: { gateway: 'set services.<id>.fallback (docs/guides/moving-from-zuul.md#a-json-fallback)' },
  },
  {
    does: 'sets up security',
    supertypes: [
      ...['WebSecurityConfigurerAdapter', 'ResourceServerConfigurerAdapter', 'ResourceServerConfigurer'],
      ...[
        'KeycloakWebSecurityConfigurerAdapter',
        'AbstractAuthenticationProcessingFilter',
        'AuthenticationProvider',
      ],
      ...[
        'UsernamePasswordAuthenticationFilter',
        'BasicAuthenticationFilter',
        'AccessDecisionManager',
        'AuthorizingRealm',
      ],
    ],
    code: /@Enable(WebSecurity|WebFluxSecurity|ResourceServer|OAuth2Sso|AuthorizationServer)\b|\b(Security(Web)?FilterChain|ShiroFilterFactoryBean)\b/,
    instead: {
      gateway: "set auth, and each route's auth (docs/guides/signing-in.md#coming-from-spring-security)",
      ...onServers(
        "only the file's spring.security.user guards this server, so move other users and rules there",
      ),
    },
    isSecurity: true,
  },
  {
    does: 'sets up CORS',
    supertypes: ['CorsFilter', 'CorsConfigurationSource'],
    code: /\b(Cors(Configuration(Source)?|Registry|(Web)?Filter)|ACCESS_CONTROL_ALLOW_ORIGIN)\b|"Access-Control-Allow-Origin"/i,
    instead: { gateway: 'set cors.origins (docs/reference/guards.md)' },
    isSecurity: true,
  },
  {
    does: 'chooses among instances',
    supertypes: [
      ...['IRule', 'AbstractLoadBalancerRule', 'ClientConfigEnabledRoundRobinRule', 'PredicateBasedRule'],
      ...['RoundRobinRule', 'RandomRule', 'ZoneAvoidanceRule', 'AbstractServerPredicate', 'ServerListFilter'],
    ],
    code: /@RibbonClients?\b|\bIRule\s+\w+\s*\(|\)\s*:\s*IRule\b/,
    instead: {
      gateway:
        'set services.<id>.balancer to a rule, or to a file with your own (docs/reference/resilience.md)',
    },
  },
  {
    does: 'checks instances',
    supertypes: ['IPing', 'PingUrl'],
    code: /\bIPing\s+\w+\s*\(/,
    instead: { gateway: 'set services.<id>.health.path (docs/reference/resilience.md)' },
  },
  {
    does: 'makes routes',
    supertypes: [
      'RouteLocator',
      'RefreshableRouteLocator',
      'SimpleRouteLocator',
      'DiscoveryClientRouteLocator',
      'RouteDefinitionLocator',
      'RouteDefinitionRepository',
    ],
    code: /\b(RouteLocatorBuilder|GatewayRouterFunctions|RouteDefinitionWriter)\b/,
    instead: { gateway: 'write them under routes, here or in a config server (docs/reference/routes.md)' },
  },
  {
    does: 'maps service ids to paths',
    supertypes: ['ServiceRouteMapper'],
    code: /\bPatternServiceRouteMapper\b/,
    instead: { gateway: 'set routing.serviceMapper (docs/reference/routes.md)' },
  },
  {
    does: 'limits requests',
    supertypes: ['RateLimitKeyGenerator', 'DefaultRateLimitKeyGenerator'],
    code: /\bRateLimitKeyGenerator\s+\w+\s*\(/,
    instead: { gateway: "set a route's rateLimit (docs/reference/guards.md)" },
    isSecurity: true,
  },
  {
    does: 'is a back end',
    supertypes: ['EnvironmentRepository'],
    instead: onServers('move its values to one of the back ends (docs/reference/config-server.md)'),
  },
  {
    does: 'sees every request',
    supertypes: [
      'Filter',
      'HttpFilter',
      'OncePerRequestFilter',
      'GenericFilterBean',
      'HandlerInterceptor',
      'HandlerInterceptorAdapter',
    ],
    instead: { gateway: A_FILTER, ...onServers('see that it guarded nothing') },
    canRefuse: true,
    isLastResort: true,
  },
  {
    does: 'answers requests itself',
    code: /@(Rest)?Controller\b/,
    instead: { gateway: "move it to a service, or use a route's respond (docs/reference/routes.md)" },
    isLastResort: true,
  },
];

/** A filter with one of these refuses requests or signs them in, so it is a guard. */
export const REFUSES =
  /SecurityContextHolder|UNAUTHORIZED|FORBIDDEN|TOO_MANY_REQUESTS|\b(401|403|429)\b|setSendZuulResponse\s*\(\s*false|sendError\s*\(/;
