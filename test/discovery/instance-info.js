import { decodeInstanceDocument } from '../../src/discovery/decode.ts';
import { registration } from './registration.js';

export const instanceInfo = (fields) => decodeInstanceDocument(registration(fields));
