import { z } from 'zod';
import { text } from '../../config/sections/values.ts';

export const wanted = z.array(
  z.object({
    name: text.describe("A name in an instance's metadata."),
    value: text.describe('Its value, which may hold *.'),
  }),
);

export type IfMetadata = z.output<typeof wanted>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    ifMetadata?: IfMetadata;
  }
}
