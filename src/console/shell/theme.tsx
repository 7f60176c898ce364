import { Monitor, Moon, Sun } from 'lucide-react';
import { createStore, useStore } from '../lib/store.ts';
import { IconButton } from '../ui/index.ts';

const KEY = 'gatewright.theme';
const THEMES = [
  { name: 'light', label: 'Light theme', icon: Sun },
  { name: 'system', label: "The system's theme", icon: Monitor },
  { name: 'dark', label: 'Dark theme', icon: Moon },
];

const theme = createStore(localStorage.getItem(KEY) ?? 'system');
document.documentElement.dataset.theme = theme.get();

function choose(name: string): void {
  document.documentElement.dataset.theme = name;
  localStorage.setItem(KEY, name);
  theme.set(name);
}

export function ThemeSwitch() {
  const current = useStore(theme);
  return (
    <div className="segments" role="group" aria-label="Theme">
      {THEMES.map(({ name, label, icon }) => (
        <IconButton
          key={name}
          small
          icon={icon}
          label={label}
          aria-pressed={name === current}
          onClick={() => choose(name)}
        />
      ))}
    </div>
  );
}
