import type { Context } from 'koa';
import { encodeInstance } from '../../discovery/encode.ts';
import type { InstanceInfo } from '../../discovery/instance-info.ts';
import { encodeInstanceXml, escapeText } from '../../discovery/xml-encode.ts';

/** The text before and after some content. */
export type Frame = readonly [string, string];

/** One of Eureka's formats, in parts from which a long answer is put together. */
export interface Format {
  type: string;
  separator: string;
  instance(info: InstanceInfo): string;
  application(name: string): Frame;
  applications(version: number, hashCode: string): Frame;
  root(name: string): Frame;
}

const json: Format = {
  type: 'application/json',
  separator: ',',
  instance: (info) => JSON.stringify(encodeInstance(info)),
  application: (name) => [`{"name":${JSON.stringify(name)},"instance":[`, ']}'],
  applications: (version, hashCode) => [
    `{"applications":{"versions__delta":"${version}","apps__hashcode":"${hashCode}","application":[`,
    ']}}',
  ],
  root: (name) => [`{"${name}":`, '}'],
};

const xml: Format = {
  type: 'application/xml',
  separator: '',
  instance: encodeInstanceXml,
  application: (name) => [`<application><name>${escapeText(name)}</name>`, '</application>'],
  applications: (version, hashCode) => [
    `<applications><versions__delta>${version}</versions__delta><apps__hashcode>${hashCode}</apps__hashcode>`,
    '</applications>',
  ],
  root: () => ['', ''],
};

/** As in Eureka, whoever does not ask for JSON gets XML. */
export function formatFor(ctx: Context): Format {
  return ctx.get('accept').includes('json') ? json : xml;
}
