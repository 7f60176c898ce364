// Turns Eureka's XML into the shape of its JSON, so that one decoder checks both.

import { SaxesParser } from 'saxes';
import { messageOf } from '../runtime/errors.ts';
import { WireError } from './decode.ts';
import { unescapeName } from './xml-names.ts';

const MAX_DEPTH = 16;
const OBJECTS = new Set(['instance', 'dataCenterInfo', 'leaseInfo', 'metadata']);

interface Element {
  name: string;
  enabled: string | undefined;
  text: string;
  children: [string, unknown][];
}

/** Reads a document piece by piece. Throws a WireError. */
export class XmlReader {
  readonly #parser = new SaxesParser();
  readonly #open: Element[] = [];
  readonly #onInstance: ((fields: unknown) => void) | undefined;
  #document: Record<string, unknown> = {};

  /** With `onInstance`, the instances of a list are handed over as they end, and not kept. */
  constructor(onInstance?: (fields: unknown) => void) {
    this.#onInstance = onInstance;
    const addText = (text: string) => {
      const element = this.#open.at(-1);
      if (element) element.text += text;
    };
    this.#parser.on('text', addText);
    this.#parser.on('cdata', addText);
    this.#parser.on('opentag', ({ name, attributes }) => this.#enter(name, attributes.enabled));
    this.#parser.on('closetag', () => this.#leave());
    this.#parser.on('doctype', () => {
      throw new WireError('The XML must have no DOCTYPE, and declare no entities');
    });
    this.#parser.on('error', (error) => {
      throw new WireError(`The body is not valid XML: ${messageOf(error).slice(0, 200)}`);
    });
  }

  write(text: string): this {
    this.#parser.write(text);
    return this;
  }

  end(): Record<string, unknown> {
    this.#parser.close();
    return this.#document;
  }

  #enter(name: string, enabled: string | undefined): void {
    if (this.#open.length >= MAX_DEPTH) {
      throw new WireError(`The body is nested deeper than ${MAX_DEPTH} levels`);
    }
    this.#open.push({ name: unescapeName(name), enabled, text: '', children: [] });
  }

  #leave(): void {
    const element = this.#open.pop();
    if (!element) return;
    const parent = this.#open.at(-1);
    const value = valueOf(element, parent);
    if (!parent) this.#document = { [element.name]: value };
    else if (this.#onInstance && parent.name === 'application' && element.name === 'instance') {
      this.#onInstance(value);
    } else parent.children.push([element.name, value]);
  }
}

function valueOf({ name, enabled, text, children }: Element, parent: Element | undefined): unknown {
  if (children.length > 0) return Object.fromEntries(children);
  if (parent?.name === 'metadata') return text;
  if (OBJECTS.has(name)) return {};
  // An empty element is a field left out.
  const content = text.trim() === '' ? null : text;
  if (name === 'port' || name === 'securePort') return { $: content?.trim(), '@enabled': enabled };
  return /^(overridden)?status$/i.test(name) ? content?.toUpperCase() : content;
}
