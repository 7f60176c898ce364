import { encodeInstance } from './encode.ts';
import type { InstanceInfo } from './instance-info.ts';
import { escapeName } from './xml-names.ts';

type Value = string | number | undefined | { [name: string]: Value };

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

export function escapeText(text: string): string {
  return text.replace(/[&<>\r]/g, (character) => ENTITIES[character] ?? character);
}

export function encodeInstanceXml(info: InstanceInfo): string {
  return element('instance', encodeInstance(info) as Value);
}

/** In Eureka's JSON, `@name` stands for an attribute and `$` for the text. No attribute holds a client's text. */
function element(name: string, value: Value): string {
  if (value === undefined) return '';
  if (typeof value !== 'object') return `<${name}>${escapeText(String(value))}</${name}>`;
  let attributes = '';
  let content = '';
  for (const [key, child] of Object.entries(value)) {
    if (name === 'metadata' && key !== '@class') content += element(escapeName(key), child);
    else if (key === '$') content += child as number;
    else if (key.startsWith('@')) attributes += ` ${key.slice(1)}="${child as string}"`;
    else content += element(key === 'overriddenStatus' ? 'overriddenstatus' : key, child);
  }
  return content ? `<${name}${attributes}>${content}</${name}>` : `<${name}${attributes}/>`;
}
