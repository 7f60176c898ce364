import { api } from '../../../api/client.ts';
import { useAction } from '../../../api/queries.ts';
import { TextArea, TextField, toast } from '../../../ui/index.ts';
import { groupUrl, useCertificates } from '../api.ts';
import { FilePicker, FormDialog, useFields } from '../forms/parts.tsx';
import { fieldErrorsIn } from '../problems.tsx';

const MAX_PEM_BYTES = 100_000;

export const certificateUrl = (group: string, name: string) =>
  `${groupUrl(group)}/certificates/${encodeURIComponent(name)}`;

export function UploadCertificate({
  group,
  renews,
  onClose,
}: {
  group: string;
  renews?: string;
  onClose: () => void;
}) {
  const { values, bind } = useFields({ name: renews ?? '', certificate: '', key: '', passphrase: '' });
  const { name, certificate, key, passphrase } = values;
  const upload = useAction({
    run: () =>
      api.put(certificateUrl(group, name), { certificate, key, passphrase: passphrase || undefined }),
    done: `${name} is saved. Deploy to put it on the nodes`,
    onSuccess: onClose,
    inlineError: true,
  });
  const errors = fieldErrorsIn(upload.error);
  const replaces = useCertificates(group).data?.some((other) => other.name === name);
  return (
    <FormDialog
      wide
      title={renews ? `Renew ${renews}` : 'Upload a certificate'}
      submit={replaces ? 'Replace' : 'Upload'}
      action={errors ? { ...upload, error: null } : upload}
      onClose={onClose}
    >
      {!renews && (
        <TextField
          label="Name"
          required
          pattern="[a-z0-9][a-z0-9._\-]*"
          placeholder="shop"
          hint={
            replaces
              ? 'This replaces the certificate of that name.'
              : 'Lower-case letters, digits, dots, - and _.'
          }
          error={errors?.name}
          {...bind('name')}
        />
      )}
      <Pem
        label="Certificate"
        hint="In PEM: the server's own, then its issuers."
        error={errors?.certificate}
        {...bind('certificate')}
      />
      <Pem
        label="Private key"
        hint="In PEM. It must match the certificate."
        error={errors?.key}
        {...bind('key')}
      />
      {(key.includes('ENCRYPTED') || errors?.passphrase) && (
        <TextField
          label="Passphrase"
          type="password"
          hint="It unlocks the key, and is not kept."
          error={errors?.passphrase}
          {...bind('passphrase')}
        />
      )}
    </FormDialog>
  );
}

interface PemProps {
  label: string;
  hint: string;
  error?: string;
  value: string;
  onChange: (value: string) => void;
}

/** Pasted, or read from a file. */
function Pem(props: PemProps) {
  function read([file]: File[]) {
    if (!file) return;
    if (file.size > MAX_PEM_BYTES) return toast(`${file.name} is too large for a PEM file`, 'bad');
    file.text().then(props.onChange, () => toast(`${file.name} cannot be read`, 'bad'));
  }
  return (
    <div className="pem">
      <TextArea required className="mono" rows={5} autoComplete="off" {...props} />
      <FilePicker
        small
        label={`Read the ${props.label.toLowerCase()} from a file`}
        text="From a file"
        onPick={read}
      />
    </div>
  );
}
