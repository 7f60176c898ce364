// TLS to a real Vault, PostgreSQL and RabbitMQ: each works with its authority, and is refused without it.
import { startServer } from '../config-server/support.js';
import { query, startPostgres } from '../support/postgres.js';
import { needs } from '../support/programs.js';
import { makeCertificate } from '../support/tls.js';
import { until } from '../support/wait.js';
import { startRabbit } from './support/rabbitmq.js';
import { startVault } from './support/vault.js';

const test = needs('postgres', 'initdb');

const certificateFor = (t, names = 'IP:127.0.0.1') => makeCertificate(t, { names });

test.serial('Vault', async (t) => {
  const tls = await certificateFor(t);
  const vault = await startVault(t, { tls });
  await vault.call('kv/shop', { password: 's3cret' });
  const settings = { url: vault.secureUrl, backend: 'kv', token: 'root' };
  for (const trust of [{ ca: tls.certFile }, { skipSslValidation: true }]) {
    const server = await startServer(t, { vault: { ...settings, ...trust } });
    t.deepEqual(await server.values('/shop/default'), { password: 's3cret' });
  }
  const refused = await (await startServer(t, { vault: settings })).get('/shop/default');
  t.is(refused.status, 503);
  t.regex(refused.text, /certificate/);
});

test.serial('PostgreSQL', async (t) => {
  const askerOf = async (tls) => {
    const postgres = await startPostgres({ tls });
    t.teardown(() => postgres.stop());
    const url = await postgres.createDatabase();
    await query(url, 'create view link as select ssl::text from pg_stat_ssl where pid = pg_backend_pid()');
    const sql = "select 'tls', ssl from link where ?::text || ?::text || ?::text is not null";
    return async (parameters) => {
      const server = await startServer(t, { jdbc: { url: `${url}?${parameters}`, sql } });
      const { status, json } = await server.get('/shop-default.json');
      return status === 200 ? json.tls : status;
    };
  };
  const tls = await certificateFor(t);
  const ask = await askerOf(tls);
  t.is(await ask(''), 'true');
  t.is(await ask('sslmode=disable'), 'false');
  t.is(await ask(`ssl=true&sslrootcert=${tls.certFile}`), 'true');
  t.is(await ask('ssl=true'), 503);

  const ofAnother = await certificateFor(t, 'DNS:localhost');
  const askAnother = await askerOf(ofAnother);
  t.is(await askAnother(`sslmode=verify-ca&sslrootcert=${ofAnother.certFile}`), 'true');
  t.is(await askAnother(`sslmode=verify-full&sslrootcert=${ofAnother.certFile}`), 503);
});

test.serial('RabbitMQ', async (t) => {
  const tls = await certificateFor(t);
  const urls = `amqps://127.0.0.1:${(await startRabbit(t, { tls })).securePort}`;
  const busOf = async (trust) => {
    const gateway = await startServer(t, { folder: '.' }, { cloudBus: { urls, ...trust } });
    return async () => (await gateway.request('/actuator/health')).json.components.cloudBus;
  };
  for (const trust of [{ ca: tls.certFile }, { skipSslValidation: true }]) {
    const health = await busOf(trust);
    await until(async () => (await health()).status === 'UP');
  }
  const health = await busOf({});
  await until(async () => /certificate/.test(JSON.stringify(await health())));
  t.is((await health()).status, 'DEGRADED');
});
