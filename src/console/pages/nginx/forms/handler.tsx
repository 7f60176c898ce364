import { useId } from 'react';
import { SelectField, TextField } from '../../../ui/index.ts';
import { fieldsOver } from './parts.tsx';
import type { Location } from './structure.ts';
import { optionsOf, textOf, textOrNull, wordsOf } from './values.ts';

type Handler = Location['handler'];
type Values = Record<'type' | 'url' | 'address' | 'root' | 'alias' | 'tryFiles', string>;

const TYPES = optionsOf({
  proxy: 'Proxy to a server or an upstream',
  static: 'Serve files',
  fastcgi: 'Pass to FastCGI',
  uwsgi: 'Pass to uWSGI',
  '': 'No handler',
});

export function handlerFields(handler: Handler): Values {
  const blank = { type: '', url: '', address: '', root: '', alias: '', tryFiles: '' };
  if (handler?.type !== 'static') return { ...blank, ...handler };
  return {
    ...blank,
    type: 'static',
    root: textOf(handler.root),
    alias: textOf(handler.alias),
    tryFiles: handler.tryFiles.join(' '),
  };
}

export function handlerOf({ type, url, address, root, alias, tryFiles }: Values): Handler {
  if (type === 'proxy') return { type, url: url.trim() };
  if (type === 'fastcgi' || type === 'uwsgi') return { type, address: address.trim() };
  return type === 'static'
    ? { type, root: textOrNull(root), alias: textOrNull(alias), tryFiles: wordsOf(tryFiles) }
    : null;
}

interface HandlerProps {
  legend: string;
  /** The names to suggest. */
  upstreams: string[];
  value: Values;
  onChange: (values: Values) => void;
}

/** What answers a location's requests. */
export function HandlerFields({ legend, upstreams, value, onChange }: HandlerProps) {
  const { bind } = fieldsOver(value, onChange);
  const { type, root, alias } = value;
  const list = useId();
  return (
    <fieldset>
      <legend>{legend}</legend>
      <SelectField label="Handler" hideLabel options={TYPES} {...bind('type')} />
      {type === 'proxy' && (
        <TextField
          label="Proxy to"
          required
          list={list}
          placeholder="http://127.0.0.1:3000"
          {...bind('url')}
        />
      )}
      {(type === 'fastcgi' || type === 'uwsgi') && (
        <TextField
          label="Pass to"
          required
          list={list}
          placeholder="127.0.0.1:9000, or unix:/run/app.sock"
          {...bind('address')}
        />
      )}
      {type === 'static' && (
        <>
          <div className="fields">
            <TextField
              label="Root folder"
              disabled={alias !== '' && !root}
              placeholder="The host's root"
              hint="The whole path is added to it."
              {...bind('root')}
            />
            <TextField
              label="Or alias"
              disabled={root !== '' && !alias}
              hint="It replaces the matched part."
              {...bind('alias')}
            />
          </div>
          <TextField label="Files to try" placeholder="$uri $uri/ /index.html" {...bind('tryFiles')} />
        </>
      )}
      <datalist id={list}>
        {upstreams.map((name) => (
          <option key={name} value={type === 'proxy' ? `http://${name}` : name} />
        ))}
      </datalist>
    </fieldset>
  );
}
