import { FolderOpen, Plus, X } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { Action } from '../../../api/queries.ts';
import { Button, Card, Dialog, DialogActions, Form, IconButton } from '../../../ui/index.ts';
import { Refusal } from '../problems.tsx';

export const PORT = { type: 'number', min: 1, max: 65535 } as const;

type KeysOf<Values, Type> = { [Key in keyof Values]: Values[Key] extends Type ? Key : never }[keyof Values];

export interface Fields<Values> {
  values: Values;
  /** The props that tie a control to one value. */
  bind: <Key extends keyof Values>(
    key: Key,
  ) => { value: Values[Key]; onChange: (value: Values[Key]) => void };
  /** The same for a checkbox. */
  tick: (key: KeysOf<Values, boolean>) => { checked: boolean; onChange: (checked: boolean) => void };
}

export function fieldsOver<Values>(values: Values, change: (values: Values) => void): Fields<Values> {
  const setter = (key: keyof Values) => (value: unknown) => change({ ...values, [key]: value });
  return {
    values,
    bind: (key) => ({ value: values[key], onChange: setter(key) }),
    tick: (key) => ({ checked: values[key] === true, onChange: setter(key) }),
  };
}

export function useFields<Values>(start: Values): Fields<Values> & { initial: Values } {
  const [initial] = useState(start);
  const [values, setValues] = useState(start);
  return { ...fieldsOver(values, setValues), initial };
}

interface FormProps {
  title: string;
  /** The text of the button. */
  submit: string;
  action: Action<void>;
  disabled?: boolean;
  onClose: () => void;
  children: ReactNode;
}

function ActionForm({ title, submit, action, disabled, onClose, children }: FormProps) {
  return (
    <Form aria-label={title} onSubmit={action.start}>
      {children}
      <Refusal error={action.error} />
      <DialogActions>
        <Button onClick={onClose}>Cancel</Button>
        <Button admin type="submit" variant="primary" disabled={disabled} busy={action.isPending}>
          {submit}
        </Button>
      </DialogActions>
    </Form>
  );
}

export function FormDialog({ wide, ...props }: FormProps & { wide?: boolean }) {
  return (
    <Dialog wide={wide} title={props.title} onClose={props.onClose}>
      <ActionForm {...props} />
    </Dialog>
  );
}

/** A form that changes the draft. It takes the place of the button that opened it, and so the focus. */
export function FormCard(props: Omit<FormProps, 'submit'>) {
  const ref = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const pane = ref.current?.parentElement;
    ref.current?.querySelector<HTMLElement>('input:enabled, select')?.focus();
    return () => pane?.focus({ preventScroll: true });
  }, []);
  return (
    <div ref={ref}>
      <Card title={props.title}>
        <ActionForm submit="Save to the draft" {...props} />
      </Card>
    </div>
  );
}

interface RowsProps<Row> {
  legend: string;
  /** What one row is called. */
  noun: string;
  value: Row[];
  onChange: (rows: Row[]) => void;
  blank: Row;
  /** Rows that cannot be removed. */
  least?: number;
  children: (fields: Fields<Row>) => ReactNode;
}

/** A list in a form, which can grow and shrink. */
export function Rows<Row>({
  legend,
  noun,
  value: rows,
  onChange,
  blank,
  least = 0,
  children,
}: RowsProps<Row>) {
  return (
    <fieldset>
      <legend>{legend}</legend>
      {rows.map((row, index) => (
        <div key={index} className="form-row" role="group" aria-label={`${noun} ${index + 1}`}>
          <div className="fields">
            {children(fieldsOver(row, (next) => onChange(rows.with(index, next))))}
          </div>
          <IconButton
            small
            icon={X}
            label={`Remove ${noun} ${index + 1}`}
            disabled={rows.length <= least}
            onClick={() => onChange(rows.toSpliced(index, 1))}
          />
        </div>
      ))}
      <Button small icon={Plus} onClick={() => onChange([...rows, blank])}>
        Add a {noun}
      </Button>
    </fieldset>
  );
}

interface PickerProps {
  label: string;
  text?: string;
  kind?: 'file' | 'files' | 'folder';
  small?: boolean;
  onPick: (files: File[]) => void;
}

/** A file input that looks like a button. */
export function FilePicker({ label, text = label, kind = 'file', small, onPick }: PickerProps) {
  return (
    <label className={small ? 'button small picker' : 'button picker'}>
      <FolderOpen aria-hidden />
      {text}
      <input
        type="file"
        className="unseen"
        aria-label={label}
        multiple={kind === 'files'}
        {...(kind === 'folder' && { webkitdirectory: '' })}
        onChange={({ target }) => {
          onPick([...(target.files ?? [])]);
          target.value = '';
        }}
      />
    </label>
  );
}
