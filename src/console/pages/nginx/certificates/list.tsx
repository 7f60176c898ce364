import { RefreshCw, ShieldCheck, Trash2, Upload } from 'lucide-react';
import { useState } from 'react';
import { Link } from 'wouter';
import type { Certificate } from '../../../../nginx/manager/api-types.ts';
import { api } from '../../../api/client.ts';
import { useAction } from '../../../api/queries.ts';
import {
  Badge,
  Button,
  Card,
  type Column,
  Empty,
  IconButton,
  Loaded,
  Table,
  TimeAgo,
} from '../../../ui/index.ts';
import { useCertificates } from '../api.ts';
import { groupLink } from '../links.ts';
import { certificateUrl, UploadCertificate } from './upload.tsx';

const STATES = {
  valid: { label: 'Valid', tone: 'good' },
  expiring: { label: 'Expires soon', tone: 'warn' },
  expired: { label: 'Expired', tone: 'bad' },
  'not-yet-valid': { label: 'Not valid yet', tone: 'warn' },
} as const;

const GROUP: Column<Certificate> = {
  header: 'Group',
  cell: ({ group }) => <Link href={groupLink(group, 'certificates')}>{group}</Link>,
};

const COLUMNS: Column<Certificate>[] = [
  {
    header: 'Certificate',
    cell: ({ name, certificateFile }) => (
      <div className="named">
        <strong>{name}</strong>
        <code className="muted small">{certificateFile}</code>
      </div>
    ),
  },
  GROUP,
  { header: 'For', wide: true, cell: ({ names, subject }) => names.join(', ') || subject },
  { header: 'Issuer', wide: true, cell: ({ issuer }) => issuer },
  { header: 'Expiry', wide: true, cell: ({ validTo }) => <TimeAgo time={validTo} /> },
  {
    header: 'State',
    cell: ({ state, warning }) => (
      <Badge dot tone={STATES[state].tone} title={warning ?? undefined}>
        {STATES[state].label}
      </Badge>
    ),
  },
];

/** Those of one group, or of all. */
export function Certificates({ group }: { group?: string }) {
  const [upload, setUpload] = useState<{ group: string; name?: string }>();
  const remove = useAction({
    run: ({ group, name }: Certificate) => api.delete(certificateUrl(group, name)),
    confirm: ({ name }) => ({
      title: `Delete the certificate ${name}?`,
      body: 'Later releases will not have it or its key.',
      action: 'Delete',
      danger: true,
    }),
    done: (_, { name }) => `${name} is deleted`,
  });
  const actions: Column<Certificate> = {
    header: 'Actions',
    kind: 'actions',
    cell: (certificate) => (
      <div className="row">
        <IconButton
          admin
          small
          icon={RefreshCw}
          label={`Renew ${certificate.name}`}
          onClick={() => setUpload(certificate)}
        />
        <IconButton
          admin
          small
          icon={Trash2}
          label={`Delete ${certificate.name}`}
          onClick={() => remove.start(certificate)}
        />
      </div>
    ),
  };
  return (
    <Card
      flush
      title="Certificates"
      description="Nodes get them with the next deploy. Keys are stored encrypted, and never shown."
      actions={
        group && (
          <Button admin icon={Upload} onClick={() => setUpload({ group })}>
            Upload a certificate
          </Button>
        )
      }
    >
      <Loaded query={useCertificates(group)}>
        {(certificates) => (
          <Table
            label="Certificates"
            columns={[...COLUMNS.filter((column) => !group || column !== GROUP), actions]}
            rows={certificates}
            rowKey={({ group, name }) => `${group}/${name}`}
            empty={
              <Empty icon={ShieldCheck} title="There is no certificate yet">
                Upload one with its key{group ? '' : " on a group's Certificates tab"}, then choose it in a
                virtual host.
              </Empty>
            }
          />
        )}
      </Loaded>
      {upload && (
        <UploadCertificate group={upload.group} renews={upload.name} onClose={() => setUpload(undefined)} />
      )}
    </Card>
  );
}
