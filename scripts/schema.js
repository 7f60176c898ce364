// Writes routes.schema.json and the generated pages of the reference: npm run generate
import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { VOCABULARY } from '../src/app/config.ts';
import { editorSchema } from '../src/config/editor-schema.ts';
import { PAGES } from './reference/pages.js';

const pathOf = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));

const filepath = pathOf('routes.schema.json');
const options = { ...(await resolveConfig(filepath)), filepath };
await writeFile(filepath, await format(JSON.stringify(editorSchema(VOCABULARY)), options));
for (const [name, write] of Object.entries(PAGES)) await writeFile(pathOf(name), write());
