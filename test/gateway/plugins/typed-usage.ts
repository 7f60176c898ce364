// Checked by `npm run typecheck`, and never run.
import { definePlugin, InstanceList, z } from 'gatewright';

const settings = z.object({ perDay: z.number() });

definePlugin({ setup() {} });
definePlugin({ setup: (host) => (host.settings ? { source: new InstanceList() } : undefined) });
definePlugin({
  settings,
  async setup(host) {
    await host.store.set('limit', host.settings?.perDay.toFixed() ?? '');
    return {
      describe: ({ perDay }) => perDay.toFixed(),
      health: () => ({ status: 'UP' }),
      filters: ({ perDay }, route) => [{ type: 'pre', run: (ctx) => ctx.set(route.id, perDay.toFixed()) }],
      endpoints: [{ method: 'POST', path: '/:id', handle: (ctx) => ctx.params.id }],
    };
  },
});
definePlugin<z.output<typeof settings>, { tenant: string }>({
  settings,
  setup: () => ({ filters: () => [{ type: 'post', run: (ctx) => ctx.state.tenant?.length }] }),
});

// @ts-expect-error A hook is misspelt.
definePlugin({ setup: () => ({ filters: () => [], descibe: () => '' }) });
// @ts-expect-error So it is when setup is async, and takes the host.
definePlugin({
  settings,
  setup: async (host) => ({ describe: (own) => `${own.perDay}`, helth: () => host.settings }),
});
// @ts-expect-error The settings have no such key.
definePlugin({ settings, setup: () => ({ describe: (own) => own.perHour }) });
// @ts-expect-error There is no such type of filter.
definePlugin({ setup: () => ({ filters: () => [{ type: 'before', run() {} }] }) });
