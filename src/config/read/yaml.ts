import { type Document, isScalar, LineCounter, parseAllDocuments } from 'yaml';
import { MAX_EXPANDED_LENGTH } from '../limits.ts';
import { ConfigError, type Problem } from '../problem.ts';
import type { Property } from '../property.ts';
import { explainYamlError } from './yaml-errors.ts';
import { Flattener, TYPE_TAGS } from './yaml-flatten.ts';
import { withStandardSpacing } from './yaml-lenient.ts';

/**
 * Reads YAML or JSON, into one flat list for each document that is not blank. `asSpring` also takes a list or
 * a text as the whole document, and a list or a map as a key.
 */
export function parseYaml(written: string, file: string, asSpring = false): Property[][] {
  const { text, documents, lineCounter } = parseLeniently(written);
  const problems = syntaxProblems(documents, text, file, lineCounter);
  if (problems.length > 0) throw new ConfigError(problems);

  const flattener = new Flattener(file, lineCounter, asSpring);
  const flat = documents
    .filter(({ contents }) => contents && !(isScalar(contents) && contents.value === null))
    .map(({ contents }) => flattener.flatten(contents));
  if (flattener.problems.length > 0) throw new ConfigError(flattener.problems);
  return flat;
}

function parseLeniently(text: string) {
  const standard = parse(text);
  if (standard.documents.every(({ errors }) => errors.length === 0)) return standard;
  const spaced = withStandardSpacing(text);
  return spaced === text || spaced.length > MAX_EXPANDED_LENGTH ? standard : parse(spaced);
}

function parse(text: string) {
  const lineCounter = new LineCounter();
  const documents = parseAllDocuments(text, {
    lineCounter,
    prettyErrors: false,
    // The library's check for repeated keys takes quadratic time, so the flattener does that.
    uniqueKeys: false,
    // A %YAML directive changes nothing in Spring.
    schema: 'core',
    customTags: TYPE_TAGS,
  });
  return { text, documents, lineCounter };
}

/** The first error of each document: the rest are mostly its echoes. */
function syntaxProblems(documents: Document[], text: string, file: string, lines: LineCounter): Problem[] {
  return documents.flatMap(({ errors, warnings }) => {
    const error = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (!error) return [];
    const { line } = lines.linePos(error.pos[0]);
    const source = text.slice(lines.lineStarts[line - 1], lines.lineStarts[line]).slice(0, 1000);
    // JSON may be indented with anything.
    const message = explainYamlError(error, /\.json$/i.test(file) ? source.trimStart() : source);
    return [{ place: { file, line }, message }];
  });
}
