import { join } from 'node:path';
import ts from 'typescript';

const OPTIONS = {
  strict: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
};
/** Types that a user's code makes values of. The others it only reads. */
const INPUT = /^(?=[A-Z])\w*(Options|Overrides|Filter|FilterType|Rule|Logger|Entry|Source|Answer)$/;
const IN_FULL = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.InTypeAlias;

export function toJavaScript(code) {
  return ts.transpile(code, { target: OPTIONS.target, module: ts.ModuleKind.ESNext });
}

/** The compiler's errors in these files of a project. */
export function compileErrors(folder, names) {
  const files = names.map((name) => join(folder, name));
  const program = ts.createProgram(files, { ...OPTIONS, typeRoots: [join(folder, 'node_modules/@types')] });
  return files
    .flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)))
    .map(
      ({ file, messageText }) => `${file.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
    );
}

/**
 * Compares the exports of two lists of declaration files, member by member. Gives the names of all that
 * it `compared`, and the `changes` that would break a user's code.
 */
export function typeChanges(oldFiles, newFiles) {
  const program = ts.createProgram([...oldFiles, ...newFiles], OPTIONS);
  const checker = program.getTypeChecker();
  const [changes, compared] = [[], []];

  function exportsOf(file) {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    return new Map(symbols.map((symbol) => [symbol.name, typeOf(targetOf(symbol))]));
  }
  const targetOf = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const typeOf = (symbol) =>
    symbol.flags & ts.SymbolFlags.Type
      ? checker.getDeclaredTypeOfSymbol(symbol)
      : checker.getTypeOfSymbol(symbol);
  const membersOf = (type) =>
    type.isUnion() ? [] : type.getProperties().filter((member) => !member.name.startsWith('#'));
  const isWords = (type) => type.isUnion() && type.types.every((each) => each.isStringLiteral());
  const isOptional = (member) => Boolean(member.flags & ts.SymbolFlags.Optional);

  function compare(name, before, after, isInput) {
    compared.push(name);
    // A list of words, such as the kinds of failure, may grow.
    const [from, to] = isInput || (isWords(before) && isWords(after)) ? [before, after] : [after, before];
    // A type that names a class with private fields, or a type parameter, fits no other declaration of itself.
    const [was, is] = [before, after].map((type) => checker.typeToString(type, undefined, IN_FULL));
    if (was !== is && !checker.isTypeAssignableTo(from, to)) changes.push(`${name}: ${was} became ${is}`);
  }

  function compareExport(name, before, after) {
    if (!after) return changes.push(`${name} is gone`);
    const isInput = INPUT.test(name);
    if (membersOf(before).length === 0) return compare(name, before, after, isInput);
    for (const member of membersOf(before)) {
      const kept = after.getProperty(member.name);
      if (kept) compare(`${name}.${member.name}`, typeOf(member), typeOf(kept), isInput);
      else changes.push(`${name}.${member.name} is gone`);
    }
    for (const member of isInput ? membersOf(after) : []) {
      if (!isOptional(member) && !before.getProperty(member.name))
        changes.push(`${name}.${member.name} is required`);
    }
  }

  for (const [index, file] of oldFiles.entries()) {
    const after = exportsOf(newFiles[index]);
    for (const [name, type] of exportsOf(file)) compareExport(name, type, after.get(name));
  }
  return { changes, compared };
}
