import { useAction } from '../../../api/queries.ts';
import { SelectField, TextArea, TextField } from '../../../ui/index.ts';
import { handlerFields, HandlerFields, handlerOf } from './handler.tsx';
import { FormCard, Rows, useFields } from './parts.tsx';
import { applyEdit, type Host, hostSubject, type Location, SAVED } from './structure.ts';
import { changesOf, optionsOf, textOf, textOrNull } from './values.ts';

const MATCHES: Record<Location['match'], { label: string; modifier: string }> = {
  prefix: { label: 'Prefix', modifier: '' },
  exact: { label: 'Exact path', modifier: '= ' },
  priorityPrefix: { label: 'Prefix, before any regex', modifier: '^~ ' },
  regex: { label: 'Regex', modifier: '~ ' },
  regexIgnoreCase: { label: 'Regex, in any case', modifier: '~* ' },
  named: { label: 'Named', modifier: '@' },
};

const FLAGS = optionsOf({
  '': 'Go on',
  last: 'last',
  break: 'break',
  redirect: 'redirect (302)',
  permanent: 'permanent (301)',
});

/** As nginx spells it. */
export const headOf = ({ match, path }: Location) => MATCHES[match].modifier + path;

function fieldsOf(location: Location | undefined) {
  return {
    match: textOf(location?.match ?? 'prefix'),
    path: textOf(location?.path),
    handler: location ? handlerFields(location.handler) : { ...handlerFields(null), type: 'proxy' },
    rewrites: location?.rewrites.map((rewrite) => ({ ...rewrite, flag: textOf(rewrite.flag) })) ?? [],
    directives: location?.directives.map((text) => ({ text })) ?? [],
  };
}

function locationOf({ match, path, handler, rewrites, directives }: ReturnType<typeof fieldsOf>) {
  return {
    match: match as Location['match'],
    path: path.trim(),
    handler: handlerOf(handler),
    rewrites: rewrites.map((rewrite) => ({
      ...rewrite,
      flag: textOrNull(rewrite.flag) as Location['rewrites'][number]['flag'],
    })),
    directives: directives.map(({ text }) => text),
  };
}

interface LocationFormProps {
  group: string;
  host: Host;
  /** Left out for a new one. */
  location?: Location;
  upstreams: string[];
  onClose: () => void;
}

export function LocationForm({ group, host, location, upstreams, onClose }: LocationFormProps) {
  const { values, initial, bind } = useFields(fieldsOf(location));
  const save = useAction({
    run: () =>
      applyEdit(
        group,
        location
          ? {
              op: 'updateLocation',
              hostId: host.id,
              locationId: location.id,
              location: changesOf(locationOf(initial), locationOf(values)),
            }
          : { op: 'addLocation', hostId: host.id, location: locationOf(values) },
        hostSubject(host),
      ),
    done: SAVED,
    onSuccess: onClose,
    inlineError: true,
  });
  return (
    <FormCard title={location ? 'Edit the location' : 'New location'} action={save} onClose={onClose}>
      <div className="fields">
        <TextField label="Path" required placeholder="/api/" {...bind('path')} />
        <SelectField
          label="Match"
          options={Object.entries(MATCHES).map(([value, { label }]) => ({ value, label }))}
          {...bind('match')}
        />
      </div>
      <HandlerFields legend="Its requests" upstreams={upstreams} {...bind('handler')} />
      <Rows
        legend="Rewrites"
        noun="rewrite"
        blank={{ pattern: '', replacement: '', flag: '' }}
        {...bind('rewrites')}
      >
        {({ bind }) => (
          <>
            <TextField label="Pattern" required placeholder="^/old/(.*)" {...bind('pattern')} />
            <TextField label="Replacement" required placeholder="/new/$1" {...bind('replacement')} />
            <SelectField label="Then" options={FLAGS} {...bind('flag')} />
          </>
        )}
      </Rows>
      <Rows legend="Other directives" noun="directive" blank={{ text: '' }} {...bind('directives')}>
        {({ values, bind }) => (
          <TextArea
            label="Directive"
            hideLabel
            required
            className="mono"
            rows={values.text.split('\n').length}
            placeholder="add_header X-Frame-Options DENY;"
            {...bind('text')}
          />
        )}
      </Rows>
    </FormCard>
  );
}
