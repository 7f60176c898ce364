/** Probes for these targets, which are separated by white space. */
export const get = (targets) =>
  targets
    .trim()
    .split(/\s+/)
    .map((target) => `GET ${target}`);

/**
 * Probes on which the gateways part ways, for the reason in one row of docs/reference/differences.md. Each comes with
 * what Gatewright must do: its status, then each origin that it called, with the target.
 */
export const differing = (row, outcomes, fields) =>
  Object.entries(outcomes).map(([send, outcome]) => ({ send, ...fields, differs: { row, outcome } }));

export const ROUTE_TABLE = get('/actuator/routes /actuator/routes/details');

/** An origin's answer. */
export const answers =
  (status, headers = {}, body = 'text') =>
  (res) =>
    res.writeHead(status, headers).end(body);

export const hangs = () => {};
export const resets = (res) => res.destroy();

/** A service route, `/users/**`, and a url route, `/old/**`. Zuul forwards the two with different code. */
export const TWO_KINDS = `
zuul.routes.users.path: /users/**
zuul.routes.old: { path: /old/**, url: 'http://\${origins.legacy}' }
`;

/** Each probe for both routes of TWO_KINDS. Its target is what follows the route's prefix. */
export const onBothKinds = (probes) =>
  probes.flatMap((probe) =>
    ['/users', '/old'].map((prefix) => ({
      ...(typeof probe === 'object' && probe),
      send: (probe.send ?? probe).replace(' ', ` ${prefix}`),
    })),
  );
