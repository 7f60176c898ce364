// Where the MVC server names a filter or its arguments in its own way.
import { relax } from '../../key.ts';
import type { Definition } from './definition.ts';

/** By filter: MVC's argument names, and WebFlux's for them. */
const ARGUMENTS: Record<string, Record<string, string>> = {
  addrequestheader: { values: 'value' },
  addrequestparameter: { values: 'value' },
  addresponseheader: { values: 'value' },
  circuitbreaker: { id: 'name' },
  redirectto: { uri: 'url' },
  retry: { genkey1: 'series' },
  setpath: { path: 'template' },
  setstatus: { statuscode: 'status' },
};

const NAMES: Record<string, string> = { preservehost: 'PreserveHostHeader' };

/** Changes `definition` to WebFlux's spelling. */
export function respell(definition: Definition): void {
  const name = relax(definition.name);
  if (Object.hasOwn(NAMES, name)) definition.name = NAMES[name] ?? name;
  const names = new Map(Object.entries(Object.hasOwn(ARGUMENTS, name) ? (ARGUMENTS[name] ?? {}) : {}));
  for (const argument of definition.args) {
    const [[key = '', ...rest], value] = argument;
    argument[0] = [names.get(relax(key)) ?? key, ...rest];
    if (name === 'circuitbreaker' && relax(key) === 'fallbackpath')
      argument.splice(0, 2, ['fallbackUri'], `forward:${value}`);
  }
}
