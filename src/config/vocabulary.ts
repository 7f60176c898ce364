import { z } from 'zod';
import { Folder } from './folder.ts';
import type { Segment } from './key.ts';
import type { FeatureKeys } from './sections/feature-keys.ts';
import { shortSpelling } from './sections/index.ts';
import { type JsonSchema, locate, type Located, type Shape, shapeOf } from './short/shape.ts';
import { SPRING_RULES } from './spring/index.ts';
import { type Rule, ruleFinder } from './spring/rule.ts';

/** Every key that a file may have, in both spellings: the core's and the features'. */
export class Vocabulary {
  readonly features: readonly FeatureKeys[];
  readonly root: Shape;
  /** The first rule that matches a key decides. */
  readonly rules: Rule[];
  readonly findRule: ReturnType<typeof ruleFinder>;
  /** Top-level names that an application may be using for a section of its own. */
  readonly sharedSections: string[];
  readonly #folder = new Folder();
  /** Building it takes far longer than using it. It is large, so it is left to the next full collection. */
  #built: WeakRef<ReturnType<typeof shortSpelling>> | undefined;

  /** `foreign` names the shared sections that one file uses for something else. */
  constructor(features: readonly FeatureKeys[], foreign: string[] = []) {
    this.features = features;
    const { fields = [] } = shapeOf(this.#schemaFor('.'));
    this.root = { fields: new Map([...fields].filter(([, { name }]) => !foreign.includes(name))) };
    this.rules = [...features.flatMap(({ spring = [] }) => spring), ...SPRING_RULES];
    this.findRule = ruleFinder(this.rules);
    const sharing = features.filter(({ ownsSections }) => !ownsSections);
    this.sharedSections = [
      'plugins',
      ...sharing.flatMap((one) => Object.keys(one.keys(this.#folder).top ?? {})),
    ];
  }

  /** Checks values in the short spelling. `folder` is where relative paths start. */
  parse(values: unknown, folder: string) {
    return this.#schemaFor(folder).safeParse(values);
  }

  jsonSchema(): JsonSchema {
    return z.toJSONSchema(this.#schemaFor('.'), { io: 'input', target: 'draft-7' });
  }

  locate(path: readonly Segment[]): Located {
    return locate(this.root, path);
  }

  #schemaFor(folder: string) {
    this.#folder.path = folder;
    const schema = this.#built?.deref() ?? shortSpelling(this.#folder, this.features);
    this.#built = new WeakRef(schema);
    return schema;
  }
}
