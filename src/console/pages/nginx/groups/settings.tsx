import { Trash2 } from 'lucide-react';
import { useLocation } from 'wouter';
import type { GroupSettings, GroupSummary } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { useAction, useApi } from '../../../api/queries.ts';
import { Button, Card, Form, Loaded, TextField } from '../../../ui/index.ts';
import { groupUrl } from '../api.ts';
import { GlobalSettings } from '../forms/global.tsx';
import { PORT, useFields } from '../forms/parts.tsx';
import { changesOf, numberOrNull, textOf } from '../forms/values.ts';
import { Refusal } from '../problems.tsx';

export function Settings({ group }: { group: string }) {
  const summary = useApi<GroupSummary>(groupUrl(group));
  return (
    <>
      <div className="halves">
        <Card title="Group" description="These take effect at once.">
          <Loaded query={summary}>
            {({ settings }) => (
              <SettingsForm key={JSON.stringify(settings)} group={group} settings={settings} />
            )}
          </Loaded>
        </Card>
        <GlobalSettings group={group} />
      </div>
      <DeleteGroup group={group} />
    </>
  );
}

function fieldsOf({ description, servicePort, pace, probe }: GroupSettings) {
  return {
    description,
    servicePort: textOf(servicePort),
    concurrency: textOf(pace.concurrency),
    interval: textOf(pace.interval),
    path: textOf(probe?.path),
    host: textOf(probe?.host),
    status: textOf(probe?.status),
    port: textOf(probe?.port),
  };
}

function settingsOf(fields: ReturnType<typeof fieldsOf>): GroupSettings {
  const { description, servicePort, concurrency, interval, path, host, status, port } = fields;
  const optional = (text: string) => numberOrNull(text) ?? undefined;
  return {
    description,
    servicePort: numberOrNull(servicePort),
    pace: { concurrency: optional(concurrency), interval: optional(interval) },
    probe: path ? { path, host: host || undefined, status: optional(status), port: optional(port) } : null,
  };
}

function SettingsForm({ group, settings }: { group: string; settings: GroupSettings }) {
  const { values, initial, bind } = useFields(fieldsOf(settings));
  const save = useAction({
    run: () => api.patch(`${groupUrl(group)}/settings`, changesOf(settingsOf(initial), settingsOf(values))),
    done: 'The settings are saved',
    inlineError: true,
  });
  return (
    <Form aria-label="Group settings" onSubmit={save.start}>
      <TextField label="Description" maxLength={500} {...bind('description')} />
      <TextField
        label="Service port"
        {...PORT}
        placeholder="The first HTTP listen"
        hint="Where the gateway calls the nodes."
        {...bind('servicePort')}
      />
      <fieldset>
        <legend>Pace, after the first node</legend>
        <div className="fields">
          <TextField
            label="Nodes at once"
            type="number"
            min={1}
            placeholder="A quarter"
            {...bind('concurrency')}
          />
          <TextField label="Interval (ms)" type="number" min={0} placeholder="0" {...bind('interval')} />
        </div>
      </fieldset>
      <fieldset>
        <legend>Probe, which each changed node must answer</legend>
        <div className="fields">
          <TextField label="Path" placeholder="No probe" {...bind('path')} />
          <TextField
            label="Host header"
            disabled={!values.path}
            placeholder="The node's address"
            {...bind('host')}
          />
          <TextField
            label="Status"
            disabled={!values.path}
            type="number"
            min={100}
            max={599}
            placeholder="Any below 400"
            {...bind('status')}
          />
          <TextField
            label="Port"
            disabled={!values.path}
            {...PORT}
            placeholder="The service port"
            {...bind('port')}
          />
        </div>
      </fieldset>
      <Refusal error={save.error} />
      <div className="dialog-actions">
        <Button admin type="submit" variant="primary" busy={save.isPending}>
          Save
        </Button>
      </div>
    </Form>
  );
}

function DeleteGroup({ group }: { group: string }) {
  const [, navigate] = useLocation();
  const remove = useAction({
    run: () => api.delete(groupUrl(group)),
    confirm: () => ({
      title: `Delete the group ${group}?`,
      body: 'Its draft, releases and certificates go with it. This cannot be undone.',
      action: 'Delete',
      danger: true,
    }),
    done: `${group} is deleted`,
    onSuccess: () => navigate('/nginx'),
  });
  return (
    <Card>
      <div className="row">
        <p className="muted">A group can be deleted once its nodes are moved or revoked.</p>
        <Button admin className="push" icon={Trash2} busy={remove.isPending} onClick={() => remove.start()}>
          Delete the group
        </Button>
      </div>
    </Card>
  );
}
