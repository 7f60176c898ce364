import { Command, Option } from 'commander';
import { VERSION } from '../runtime/version.ts';
import { declareAgent } from './declarations/agent.ts';
import { declareCompare } from './declarations/compare.ts';
import { declareNginx } from './declarations/nginx.ts';
import { declarePlan } from './declarations/plan.ts';
import { declareRegister } from './declarations/register.ts';
import {
  addFileFlags,
  collect,
  configFlag,
  dataFlag,
  filtersFlag,
  parseWorkers,
  portFlag,
  profilesFlag,
  registryPortFlag,
} from './flags.ts';

/** Loads a command only when it runs, so that none pays for another's libraries. */
function lazy<Name extends string, Args extends unknown[]>(
  load: () => Promise<
    NoInfer<Record<Name, unknown>> & Record<NoInfer<Name>, (...args: Args) => Promise<void>>
  >,
  name: Name,
) {
  return async (...args: Args) => (await load())[name](...args);
}

export const program = new Command('gatewright')
  .description('An API gateway with a built-in registry, for teams leaving Zuul or Spring Cloud Gateway')
  .version(VERSION)
  .showHelpAfterError('Add --help for usage.');

addFileFlags(program.command('start'))
  .description('serve the routes')
  .addOption(filtersFlag())
  .addOption(dataFlag())
  .addOption(portFlag())
  .addOption(registryPortFlag())
  .option('--workers <n>', 'processes that carry requests, or auto for one a core', parseWorkers)
  .action(lazy(() => import('./commands/start.ts'), 'start'));

program
  .command('init')
  .description('write a starter routes.yml and filters/')
  .argument('[dir]', 'where to write them', '.')
  .action(lazy(() => import('./commands/init.ts'), 'init'));

program
  .command('demo')
  .description('run with sample services, and print requests to try')
  .addOption(portFlag())
  .addOption(registryPortFlag())
  .action(lazy(() => import('./commands/demo.ts'), 'demo'));

addFileFlags(program.command('check'))
  .description('validate the configuration and the filters without serving')
  .addOption(filtersFlag())
  .action(lazy(() => import('./commands/check.ts'), 'check'));

program
  .command('convert')
  .description('print a Spring file, with its profiles, in the short spelling')
  .addOption(configFlag())
  .action(lazy(() => import('./commands/convert.ts'), 'convert'));

program
  .command('explain')
  .description('say what would happen to a request')
  .argument('<method>')
  .argument('<url>', 'a whole URL, or just a path')
  .addOption(configFlag())
  .addOption(profilesFlag())
  .option('-H, --header <line>', 'a request header, as "Name: value"; can be repeated', collect)
  .option('--from <address>', "the client's IP address, for routes that match by address")
  .option('--service <id>', 'a service to treat as registered; can be repeated', collect)
  .option(
    '--gateway <url>',
    'ask a running gateway, with the token in GATEWRIGHT_TOKEN, and show its live state',
  )
  .option('--json', 'print JSON')
  .action(lazy(() => import('./commands/explain.ts'), 'explain'));

program
  .command('token')
  .description('print a token for the admin API')
  .addOption(new Option('--role <role>', 'what it may do').choices(['admin', 'viewer']).makeOptionMandatory())
  .option('--name <name>', 'who it is for')
  .option('--expires <duration>', 'how long it lasts, such as 12h')
  .addOption(dataFlag())
  .action(lazy(() => import('./commands/token.ts'), 'token'));

program
  .command('password')
  .description('give a console account a new password, and print it')
  .argument('[name]', 'the account (default: admin)')
  .addOption(new Option('--role <role>', 'for a new account, or to change it').choices(['admin', 'viewer']))
  .option('--remove', 'remove the account instead')
  .addOption(dataFlag())
  .action(lazy(() => import('./commands/password.ts'), 'password'));

declareCompare(program);
declarePlan(program);
declareRegister(program);
declareAgent(program);
declareNginx(program);
