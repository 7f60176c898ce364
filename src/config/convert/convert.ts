import { basename, dirname, resolve } from 'node:path';
import { buildConfig, type BuiltConfig } from '../build.ts';
import { relax, shownKey } from '../key.ts';
import { ConfigError, formatProblem, inFileOrder, type Problem } from '../problem.ts';
import { showsSpring } from '../translate.ts';
import type { Vocabulary } from '../vocabulary.ts';
import { printDocuments } from './documents.ts';
import { type ShortVariant, toShortVariant } from './variant.ts';
import { profilesOf, readVariants, type Variant } from './variants.ts';
import { differences } from './verify.ts';

export interface Conversion {
  /** One YAML file, with a document for each profile, and the notes as comments. */
  text: string;
  /** What did not carry over, or needs a look. */
  notes: Problem[];
}

/** Writes a file, and those that Spring reads with it, in the short spelling. It never reads the environment. */
export async function convertConfig(known: Vocabulary, given: string): Promise<Conversion> {
  const file = resolve(given);
  const [base, ...conditional] = await readVariants(file);
  const { vocabulary, role } = checkValues(known, [base, ...conditional], dirname(file));
  const [shortBase, variants] = [
    toShortVariant(vocabulary, base),
    conditional.map((one) => toShortVariant(vocabulary, one)),
  ];
  const documents = printDocuments(shortBase, variants);

  const notes = [
    ...(role === 'gateway' ? [] : [{ message: `this is a server's file, so give the result to --${role}` }]),
    ...notesOf([shortBase, ...variants]),
    ...doubtfulSections(vocabulary, [shortBase, ...variants]),
    ...(await differences(vocabulary, file, documents, profilesOf(conditional))),
  ];
  const comments = notes.map((note) => `# ${formatProblem(note).replace(/[\r\n]/g, ' ')}\n`).join('');
  return { text: comments ? `${comments}\n${documents}` : documents, notes };
}

/** Throws unless some variant is valid: the one without a condition may need a profile to be complete. */
function checkValues(
  vocabulary: Vocabulary,
  variants: Variant[],
  folder: string,
): Pick<BuiltConfig, 'vocabulary' | 'role'> {
  let first: Problem[] | undefined;
  for (const { sources } of variants) {
    try {
      return buildConfig(vocabulary, sources, {}, folder);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      const problems = error.problems.filter(({ message }) => !message.includes('} is not set;'));
      if (problems.length === 0) return { vocabulary, role: 'gateway' };
      first ??= problems;
    }
  }
  throw new ConfigError(first ?? []);
}

function notesOf(variants: ShortVariant[]): Problem[] {
  const leftOut = [...new Map(variants.flatMap((variant) => [...variant.leftOut]))]
    .filter(([property]) => !variants.some(({ honoured }) => honoured.has(property)))
    .map(([, note]) => note);
  const all = [...variants.flatMap(({ notes }) => notes), ...leftOut].map(withoutFolder);
  return inFileOrder([...new Map(all.map((note) => [formatProblem(note), note])).values()]);
}

/** In the new file such a section is ours for sure, so one that was the application's would stop a start. */
function doubtfulSections(vocabulary: Vocabulary, variants: ShortVariant[]): Problem[] {
  const written = variants.flatMap(({ own }) => own).flatMap(({ properties }) => properties);
  if (!written.some((property) => showsSpring(vocabulary, property))) return [];
  const message = "is carried over as the gateway's. If it is the application's own section, remove it";
  return vocabulary.sharedSections.flatMap((key) => {
    const first = written.find(
      (one) => relax(one.path[0] ?? '') === relax(key) && variants.some(({ honoured }) => honoured.has(one)),
    );
    return first ? withoutFolder({ place: first.place, key, message }) : [];
  });
}

function withoutFolder({ place, key, ...rest }: Problem): Problem {
  return { ...rest, place: place && { ...place, file: basename(place.file) }, key: key && shownKey(key) };
}
