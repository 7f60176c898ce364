import { type Command, InvalidArgumentError } from 'commander';
import type { CompareOptions } from '../commands/compare.ts';
import { collect, parseNames, profilesFlag } from '../flags.ts';

export function declareCompare(program: Command): void {
  program
    .command('compare')
    .description(
      'send recorded requests to two servers, and group what differs; exits 1 if anything does, or if nothing was compared',
    )
    .argument('<file>', 'an access log, a HAR file or a list of URLs; - for the standard input')
    .requiredOption(
      '--old <url>',
      "the server that works today; a path in it goes in front of each request's",
    )
    .requiredOption('--new <url>', 'the one that is to take its place')
    .option('-H, --header <line>', 'a header for every request, as "Name: value"; can be repeated', collect)
    .option(
      '--methods <names>',
      'methods to send besides GET, HEAD and OPTIONS; they run on both sides, and perhaps twice on the old one',
      parseNames,
    )
    .option('--recorded-credentials', "send a HAR file's cookies and tokens too")
    .option('--ignore <what>', 'a JSON path, header:NAME, or body; can be repeated', collect)
    .option('--rate <n>', 'recorded requests a second; the old side may get twice that', upTo(100_000), 50)
    .option('--concurrency <n>', "requests in flight; with 1, they go in the file's order", upTo(256), 8)
    .option('--timeout <duration>', 'for each answer', '10s')
    .option(
      '-c, --config <file>',
      "a configuration, to group by its routes and not by each path's first segment",
    )
    .addOption(profilesFlag())
    .option(
      '--json',
      'print JSON: total, different, complete, groups, skipped, unreadable, noise and statuses',
    )
    .option('--html <file>', 'also write a page with the answers side by side')
    .action(async (file: string, options: CompareOptions) => {
      const { compare } = await import('../commands/compare.ts');
      await compare(file, options);
    });
}

function upTo(max: number) {
  return (text: string): number => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected 1 to ${max}.`);
  };
}
