import { LoaderCircle, Plus } from 'lucide-react';
import { useState } from 'react';
import type { JoinToken } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { useAction } from '../../../api/queries.ts';
import {
  Button,
  Checkbox,
  CopyBox,
  Dialog,
  DialogActions,
  Notice,
  SelectField,
  TextField,
  TimeAgo,
} from '../../../ui/index.ts';
import { useRegistryStatus } from '../../services/registry-status.ts';
import { groupUrl, useGroups, useNodes } from '../api.ts';
import { FormDialog, useFields } from '../forms/parts.tsx';
import { agentCommand } from './agent-command.ts';

const LOOPBACK = /^https?:\/\/(127\.|localhost|\[::1\])/;

export function AddNode({ group }: { group?: string }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button admin icon={Plus} onClick={() => setOpen(true)}>
        Add a node
      </Button>
      {isOpen && <AddNodeDialog group={group} onClose={() => setOpen(false)} />}
    </>
  );
}

function AddNodeDialog({ group, onClose }: { group?: string; onClose: () => void }) {
  const { values, bind, tick } = useFields({ group: group ?? '', name: '', address: '', adopt: false });
  const ownRegistry = useRegistryStatus().data?.url ?? '';
  const [typedRegistry, setRegistry] = useState<string>();
  const registry = typedRegistry ?? ownRegistry;
  const groups = useGroups().data ?? [];
  const namesake = useNodes().data?.find(({ name, agent }) => name === values.name && agent !== 'revoked');
  const [token, setToken] = useState<JoinToken>();
  const issue = useAction({
    run: () => api.post<JoinToken>(`${values.group ? groupUrl(values.group) : '/nginx'}/join-tokens`),
    onSuccess: setToken,
    inlineError: true,
  });

  if (token) {
    return (
      <Dialog wide title={`Add ${values.name}`} onClose={onClose}>
        <p>
          Run this on the machine, which needs nginx and Gatewright. The token is shown only now, and expires{' '}
          <TimeAgo time={token.expiresAt} />.
        </p>
        <CopyBox text={agentCommand({ ...values, registry, token: token.token })} />
        {namesake ? (
          <Notice tone="good">{values.name} has joined.</Notice>
        ) : (
          <p className="row muted" role="status">
            <LoaderCircle aria-hidden className="spin" /> Waiting for {values.name} to join
          </p>
        )}
        <DialogActions>
          <Button variant={namesake && 'primary'} onClick={onClose}>
            Done
          </Button>
        </DialogActions>
      </Dialog>
    );
  }
  return (
    <FormDialog
      title="Add a node"
      submit="Make the command"
      action={issue}
      disabled={namesake !== undefined}
      onClose={onClose}
    >
      <TextField
        label="Name"
        required
        pattern="[A-Za-z0-9][\w.\-]{0,62}"
        placeholder={`${group ?? 'web'}-1`}
        hint="Letters, digits, dots, - and _."
        error={namesake && 'Another node has this name.'}
        {...bind('name')}
      />
      {!group && (
        <SelectField
          label="Group"
          options={[{ value: '', label: 'Unassigned' }, ...groups.map(({ name }) => name)]}
          {...bind('group')}
        />
      )}
      <TextField
        label="Registry URL"
        type="url"
        required
        placeholder="http://10.0.0.1:8761/eureka/"
        hint={
          LOOPBACK.test(registry)
            ? "Only the gateway's own machine reaches this one. For another, set registry.address and give that address here."
            : 'As the machine reaches it. Credentials go in the URL.'
        }
        value={registry}
        onChange={setRegistry}
      />
      <TextField
        label="Address"
        placeholder="The one that reaches the registry"
        hint="Where the gateway reaches the node."
        {...bind('address')}
      />
      <Checkbox
        label="Adopt the machine's nginx"
        hint="Its files are backed up first. Otherwise the agent runs an nginx of its own."
        {...tick('adopt')}
      />
    </FormDialog>
  );
}
