#!/usr/bin/env node
import { UserError } from '../runtime/errors.ts';
import { program } from './program.ts';

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof UserError ? error.message : error);
  process.exitCode = 1;
}

// A timer or a socket in someone's filter must not keep a finished command alive.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
