import { type Command, Option } from 'commander';
import type { RegisterOptions } from '../commands/register.ts';
import { collect } from '../flags.ts';

export function declareRegister(program: Command): void {
  const registry = new Option('--registry <url>', 'Eureka service URLs, separated by commas')
    .env('EUREKA_URL')
    .default('http://127.0.0.1:8761/eureka/');
  program
    .command('register')
    .description('keep a program that has no Eureka client registered')
    .argument('<service>', 'its service id')
    .argument('<url>', 'where others reach it, such as http://10.0.0.5:9001')
    .addOption(registry)
    .option('--health <path>', 'it is UP while this answers 2xx (default: while its port is open)')
    .option(
      '--interval <duration>',
      'between health checks and heartbeats; a lease lasts three of them, or 15s if that is longer',
      '2s',
    )
    .option('--id <id>', "the instance's id (default: host:service:port)")
    .option('--zone <zone>', 'the zone that it is in')
    .option('--metadata <key=value>', 'for others to read; can be repeated', collect)
    .option('--fail-fast', 'exit if no registry answers at the start')
    .action(async (service: string, url: string, options: RegisterOptions) => {
      const { register } = await import('../commands/register.ts');
      await register(service, url, options);
    });
}
