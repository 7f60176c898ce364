import { fileURLToPath } from 'node:url';
import test from 'ava';
import ts from 'typescript';

test('the compiler holds calls to their declarations', (t) => {
  const file = fileURLToPath(new URL('typed-usage.ts', import.meta.url));
  const program = ts.createProgram([file], {
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
  });
  const problems = program.getSemanticDiagnostics(program.getSourceFile(file));
  t.deepEqual(
    problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
    [],
  );
});
