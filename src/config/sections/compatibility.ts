import { z } from 'zod';
import { flag } from './values.ts';

export const compatibility = z
  .object({
    zuulErrors: flag
      .prefault(false)
      .describe("Answer a failed call with Zuul's status, mostly 500, and its message, such as GENERAL."),
    cutPathParameters: flag.prefault(false).describe('Cut `;name=value` from the path that is sent on.'),
    mergeSlashes: flag.prefault(false).describe('Send a run of slashes in the path on as one.'),
  })
  .prefault({})
  .describe("Brings back Zuul's behaviour where Gatewright's differs.");

export type CompatibilityConfig = z.output<typeof compatibility>;
