import { deepEqual } from 'node:assert/strict';
import test from 'ava';
import { decodeInstanceDocument, WireError } from '../../src/discovery/decode.ts';
import { XmlReader } from '../../src/discovery/xml-decode.ts';
import { encodeInstanceXml } from '../../src/discovery/xml-encode.ts';
import { instanceInfo } from '../discovery/instance-info.js';
import { mutationsOf, takesOrRefuses } from './mutations.js';

const SAMPLE = encodeInstanceXml(instanceInfo({ metadata: { 'a.b_c$': 'x & y' }, homePageUrl: 'http://a/' }));
const WORDS = [
  ...'<>&/"_- 0\r',
  ...['&amp;', '&#0;', '&#13;', '<![CDATA[<]]>', '<!-- -->', '<a/>', '<__proto__>a</__proto__>', '_.00'],
  ...['<port/>', '<metadata/>', '<status>up</status>', '<!DOCTYPE a>', '9'.repeat(30)],
];

const read = (xml) => decodeInstanceDocument(new XmlReader().write(xml).end());

test('a damaged registration in XML is refused, or can be served and read again', (t) => {
  takesOrRefuses(t, mutationsOf([SAMPLE], WORDS), WireError, (text) => {
    const served = encodeInstanceXml(read(text));
    let again;
    try {
      again = encodeInstanceXml(read(served));
    } catch (cause) {
      throw new Error('What was served is refused', { cause });
    }
    deepEqual(again, served);
  });
});
