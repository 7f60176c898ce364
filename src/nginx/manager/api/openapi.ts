import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { VERSION } from '../../../runtime/version.ts';
import { errorAnswer } from './answers.ts';
import type { Operation } from './operation.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const PATH_PARAM = /[:*](\w+)/g;
const BYTES = { 'application/octet-stream': { schema: { type: 'string', format: 'binary' } } };
const json = (schema: object) => ({ 'application/json': { schema } });

/** The OpenAPI 3.1 description. */
export function describeApi(operations: Operation[]) {
  const paths: Record<string, Record<string, object>> = {};
  for (const entry of operations) {
    const methods = (paths[entry.path.replace(PATH_PARAM, '{$1}')] ??= {});
    methods[entry.method.toLowerCase()] = describeOperation(entry);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Gatewright nginx manager', version: VERSION },
    // Relative to this document, and so right under whatever prefix the gateway gives it.
    servers: [{ url: '.' }],
    security: [{ adminToken: [] }],
    paths,
    components: {
      securitySchemes: { adminToken: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
      schemas: { Error: schemaOf(errorAnswer) },
    },
  };
}

function describeOperation(entry: Operation) {
  const { summary, role, path, bytes, answer, status = 200 } = entry;
  const content = bytes === 'response' ? BYTES : json(answer ? schemaOf(answer) : {});
  return {
    operationId: summary
      .toLowerCase()
      .replace(/'s\b/g, '')
      .replace(/\W+(\w?)/g, (_gap, letter: string) => letter.toUpperCase()),
    summary,
    description: role === 'admin' ? 'Needs an admin token.' : 'Needs a viewer or admin token.',
    tags: [tagOf(path)],
    parameters: parametersOf(entry),
    requestBody: requestBodyOf(entry),
    responses: {
      [status]: { description: STATUS_CODES[status], content: status === 204 ? undefined : content },
      default: {
        description: 'A refusal or a failure',
        content: json({ $ref: '#/components/schemas/Error' }),
      },
    },
  };
}

function tagOf(path: string): string | undefined {
  const [, first, , withinGroup] = path.split('/');
  return first === 'groups' ? (withinGroup ?? first) : first;
}

function parametersOf({ path, query, conditional }: Operation): object[] {
  const text = { type: 'string' };
  const { properties = {}, required = [] } = query ? schemaOf(query) : {};
  return [
    ...[...path.matchAll(PATH_PARAM)].map(([, name]) => ({ name, in: 'path', required: true, schema: text })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
    ...(conditional
      ? [{ name: 'If-Match', in: 'header', description: "The draft's ETag.", schema: text }]
      : []),
  ];
}

function requestBodyOf({ body, bytes }: Operation): object | undefined {
  if (bytes === 'request') return { required: true, content: BYTES };
  if (!body) return undefined;
  return { required: !body.safeParse({}).success, content: json(schemaOf(body)) };
}

function schemaOf(schema: z.ZodType): JsonSchema {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, { io: 'input' });
  return described;
}
