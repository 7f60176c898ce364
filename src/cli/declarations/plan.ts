import type { Command } from 'commander';
import type { PlanOptions } from '../commands/plan.ts';
import { collect, configFlag, profilesFlag } from '../flags.ts';

export function declarePlan(program: Command): void {
  program
    .command('plan')
    .description(
      'say what a change of configuration would do, and exit 1 if a guard is lost, or 2 if one may be',
    )
    .argument('[file]', 'recorded requests: an access log, a HAR file or a list of URLs')
    .addOption(configFlag())
    .requiredOption('--against <file>', 'the configuration that runs today')
    .addOption(profilesFlag())
    .option(
      '--service <id>',
      'a service to treat as registered, beside those that the routes name; can be repeated',
      collect,
    )
    .option(
      '--json',
      'print JSON: added, removed, changed, unreachable, moved, lostGuards, unchecked, settings and requests',
    )
    .action(async (file: string | undefined, options: PlanOptions) => {
      const { plan } = await import('../commands/plan.ts');
      await plan(file, options);
    });
}
