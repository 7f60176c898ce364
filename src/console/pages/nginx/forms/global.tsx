import type { Structure } from '../../../../nginx/manager/api-types.ts';
import { useAction } from '../../../api/queries.ts';
import { Button, Card, Form, Loaded, SelectField, TextField } from '../../../ui/index.ts';
import { problemsIn, Refusal } from '../problems.tsx';
import { useFields } from './parts.tsx';
import { applyEdit, SAVED, useStructure } from './structure.ts';
import { changesOf, numberOrNull, optionsOf, textOf, textOrNull } from './values.ts';

type Settings = Structure['settings'];
type Key = keyof Settings;

const KINDS = {
  text: textOrNull,
  number: numberOrNull,
  switch: (text: string) => (text ? text === 'true' : null),
};

const FIELDS: Record<Key, [label: string, kind: keyof typeof KINDS]> = {
  workerProcesses: ['Worker processes', 'text'],
  workerConnections: ['Connections per worker', 'number'],
  workerShutdownTimeout: ['Worker shutdown timeout', 'text'],
  user: ['User', 'text'],
  keepaliveTimeout: ['Keep-alive timeout', 'text'],
  clientMaxBodySize: ['Largest request body', 'text'],
  accessLog: ['Access log', 'text'],
  errorLog: ['Error log', 'text'],
  gzip: ['gzip', 'switch'],
  sendfile: ['sendfile', 'switch'],
  serverTokens: ["Show nginx's version", 'switch'],
};

const KEYS = Object.keys(FIELDS) as Key[];
const UNSET = "nginx's default";
const SWITCH = optionsOf({ '': UNSET, true: 'On', false: 'Off' });

export function GlobalSettings({ group }: { group: string }) {
  const query = useStructure(group);
  return (
    <Card title="nginx" description="These change the draft, and take effect with a deploy.">
      {problemsIn(query.error) ? (
        <Refusal group={group} error={query.error} />
      ) : (
        <Loaded query={query}>
          {({ settings }) => <GlobalForm key={JSON.stringify(settings)} group={group} settings={settings} />}
        </Loaded>
      )}
    </Card>
  );
}

function GlobalForm({ group, settings }: { group: string; settings: Settings }) {
  const { values, initial, bind } = useFields(
    Object.fromEntries(KEYS.map((key) => [key, textOf(settings[key]?.toString())])) as Record<Key, string>,
  );
  const save = useAction({
    run() {
      const changed = Object.keys(changesOf(initial, values)) as Key[];
      const settings = Object.fromEntries(changed.map((key) => [key, KINDS[FIELDS[key][1]](values[key])]));
      return applyEdit(group, { op: 'updateSettings', settings });
    },
    done: SAVED,
    inlineError: true,
  });
  return (
    <Form aria-label="nginx settings" onSubmit={save.start}>
      <div className="fields">
        {KEYS.map((key) => {
          const [label, kind] = FIELDS[key];
          return kind === 'switch' ? (
            <SelectField key={key} label={label} options={SWITCH} {...bind(key)} />
          ) : (
            <TextField key={key} label={label} type={kind} placeholder={UNSET} {...bind(key)} />
          );
        })}
      </div>
      <Refusal group={group} error={save.error} />
      <div className="dialog-actions">
        <Button admin type="submit" variant="primary" busy={save.isPending}>
          Save to the draft
        </Button>
      </div>
    </Form>
  );
}
