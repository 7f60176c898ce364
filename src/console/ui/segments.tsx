import { Button } from './button.tsx';

interface SegmentsProps<Value> {
  label: string;
  options: readonly { value: Value; label: string }[];
  value: Value;
  onChange: (value: Value) => void;
  /** A choice changes something, so a viewer finds them disabled. */
  admin?: boolean;
}

/** Buttons of which one is pressed. */
export function Segments<Value extends string>({
  label,
  options,
  value,
  onChange,
  admin,
}: SegmentsProps<Value>) {
  return (
    <div className="segments" role="group" aria-label={label}>
      {options.map((option) => (
        <Button
          key={option.value}
          small
          variant="quiet"
          admin={admin}
          aria-pressed={option.value === value}
          onClick={() => option.value !== value && onChange(option.value)}
        >
          {option.label}
        </Button>
      ))}
    </div>
  );
}
