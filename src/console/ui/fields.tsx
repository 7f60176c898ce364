import { Search } from 'lucide-react';
import { type ComponentProps, type ReactNode, useId } from 'react';

interface Labelled {
  label: string;
  /** The label is only read aloud, as in a toolbar. */
  hideLabel?: boolean;
  hint?: ReactNode;
  error?: string;
}

type Controlled<Tag extends 'input' | 'textarea' | 'select'> = Labelled &
  Omit<ComponentProps<Tag>, 'value' | 'onChange'> & { value: string; onChange: (value: string) => void };

interface Wiring {
  id: string;
  'aria-describedby'?: string;
  'aria-invalid'?: boolean;
}

/** A label, a hint and an error around any control, which takes the attributes that tie them to it. */
function Field({
  label,
  hideLabel,
  hint,
  error,
  children,
}: Labelled & { children: (wiring: Wiring) => ReactNode }) {
  const id = useId();
  const note = error ?? hint;
  return (
    <div className="field">
      <label htmlFor={id} className={hideLabel ? 'unseen' : undefined}>
        {label}
      </label>
      {children({ id, 'aria-describedby': note ? `${id}-note` : undefined, 'aria-invalid': Boolean(error) })}
      {note && (
        <p id={`${id}-note`} className={error ? 'small text-bad' : 'small muted'}>
          {note}
        </p>
      )}
    </div>
  );
}

export function TextField({ label, hideLabel, hint, error, onChange, ...props }: Controlled<'input'>) {
  return (
    <Field {...{ label, hideLabel, hint, error }}>
      {(wiring) => (
        <input
          spellCheck={false}
          autoComplete="off"
          {...wiring}
          {...props}
          onChange={(event) => onChange(event.target.value)}
        />
      )}
    </Field>
  );
}

export function TextArea({ label, hideLabel, hint, error, onChange, ...props }: Controlled<'textarea'>) {
  return (
    <Field {...{ label, hideLabel, hint, error }}>
      {(wiring) => (
        <textarea
          spellCheck={false}
          rows={4}
          {...wiring}
          {...props}
          onChange={(event) => onChange(event.target.value)}
        />
      )}
    </Field>
  );
}

type SelectProps = Controlled<'select'> & { options: readonly (string | { value: string; label: string })[] };

export function SelectField({ label, hideLabel, hint, error, onChange, options, ...props }: SelectProps) {
  const choices = options.map((option) =>
    typeof option === 'string' ? { value: option, label: option } : option,
  );
  return (
    <Field {...{ label, hideLabel, hint, error }}>
      {(wiring) => (
        <select {...wiring} {...props} onChange={(event) => onChange(event.target.value)}>
          {choices.map(({ value, label }) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

interface CheckboxProps extends Pick<Labelled, 'label' | 'hint'> {
  checked: boolean;
  disabled?: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, hint, onChange, ...props }: CheckboxProps) {
  return (
    <label className="checkbox">
      <input type="checkbox" {...props} onChange={(event) => onChange(event.target.checked)} />
      <span>
        {label}
        {hint && <span className="small muted">{hint}</span>}
      </span>
    </label>
  );
}

/** The key `/` leads to a page's first one. */
export function SearchBox({
  label,
  value,
  onChange,
}: Pick<Controlled<'input'>, 'label' | 'value' | 'onChange'>) {
  return (
    <div className="search">
      <Search aria-hidden />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        spellCheck={false}
        onChange={(event) => onChange(event.target.value)}
      />
    </div>
  );
}

/** A form that stays on the page. */
export function Form({
  onSubmit,
  ...props
}: Omit<ComponentProps<'form'>, 'onSubmit'> & { onSubmit: () => void }) {
  return (
    <form
      className="stack"
      {...props}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    />
  );
}
