import { type Command, InvalidArgumentError, Option } from 'commander';
import type * as Commands from '../commands/nginx.ts';

const ACTIONS = {
  start: 'start nginx',
  stop: 'drain and stop nginx',
  reload: 'reload nginx',
  restart: 'drain and restart nginx, one node at a time,',
  kill: 'stop nginx at once',
} as const;

const HELP = `
Environment:
  GATEWRIGHT_URL    the gateway's public URL (default: http://127.0.0.1:8080)
  GATEWRIGHT_TOKEN  a token from: gatewright token --role admin`;

const commands = () => import('../commands/nginx.ts');

function lazy<Name extends keyof typeof Commands>(name: Name) {
  return async (...args: Parameters<(typeof Commands)[Name]>) => {
    await Reflect.apply((await commands())[name], undefined, args);
  };
}

export function declareNginx(program: Command): void {
  const nginx = program
    .command('nginx')
    .description('manage groups of nginx nodes')
    .addHelpText('after', HELP);
  declareFiles(nginx);
  declareRollouts(nginx);
  declareNodes(nginx);
  declareBackups(nginx);
}

function declareFiles(nginx: Command): void {
  nginx
    .command('import <group> <file>')
    .description("make an nginx.conf and all that it includes the group's draft; creates a missing group")
    .option('--root <dir>', 'for a copy: where its folder lies on an nginx machine, such as /etc/nginx')
    .action(lazy('importFiles'));
  nginx
    .command('export <group> <dir>')
    .description("write the draft's files into a folder")
    .option('--release <n>', 'a release rather than the draft', parseCount)
    .option('--prune', 'delete the files there that the group lacks, and an import would add')
    .action(lazy('exportFiles'));
  nginx.command('diff <group>').description('show what a deploy would change').action(lazy('diff'));
  nginx
    .command('certificate <group> <name> <certificate-file> <key-file>')
    .description('upload or renew a certificate, as a PEM chain and its key')
    .action(lazy('uploadCertificate'));
}

function declareRollouts(nginx: Command): void {
  nginx
    .command('deploy <group>')
    .description('release the draft, and wait until the nodes serve it; exits 1 on failure')
    .option('-m, --message <text>', 'what it changes')
    .addOption(restart())
    .action(lazy('deploy'));
  nginx
    .command('rollback <group>')
    .description('go back to an earlier release, and wait until the nodes serve it')
    .option('--release <n>', 'which one (default: the good one before the current one)', parseCount)
    .addOption(restart())
    .action(lazy('rollback'));
  nginx
    .command('releases <group>')
    .description('list the latest releases')
    .addOption(json())
    .action(lazy('releases'));
  nginx
    .command('prune <group>')
    .description('delete old releases, but for those that a node or a rollback needs')
    .requiredOption('--keep <n>', 'how many of the newest stay', parseCount)
    .action(lazy('prune'));
  for (const action of Object.keys(ACTIONS) as (keyof typeof ACTIONS)[]) {
    nginx
      .command(`${action} [group]`)
      .description(`${ACTIONS[action]} on a group's nodes`)
      .option('--node <name>', 'on this node only')
      .action(async (group: string | undefined, flags: { node?: string }) =>
        (await commands()).act(action, group, flags),
      );
  }
}

function declareNodes(nginx: Command): void {
  nginx
    .command('join-token <group>')
    .description('print a token with which agents join the group; creates a missing group')
    .option('--ttl <seconds>', 'how long it lasts (default: 3600)', parseCount)
    .action(lazy('joinToken'));
  nginx
    .command('revoke <node>')
    .description('take a node out of its group, and give it no more releases')
    .action(lazy('revoke'));
  nginx
    .command('status <group>')
    .description('show what each node serves')
    .addOption(json())
    .action(lazy('status'));
  nginx
    .command('logs <group-or-node>')
    .description('print the end of the access log')
    .option('--error', 'the error log instead')
    .option('-n, --lines <n>', 'how many lines of each node', parseCount)
    .option('--contains <text>', 'only lines with this text')
    .addOption(
      new Option('--status <code>', 'only requests with this status, such as 404 or 5xx').conflicts('error'),
    )
    .addOption(
      new Option('--level <level>', 'only errors of this level or worse, such as warn')
        .implies({ error: true })
        .conflicts('status'),
    )
    .option('-f, --follow', 'keep printing new lines')
    .addOption(json())
    .action(lazy('logs'));
}

function declareBackups(nginx: Command): void {
  nginx.command('backup <file>').description("save the manager's state").action(lazy('backup'));
  nginx
    .command('restore <file>')
    .description("replace the manager's state with a backup")
    .option('--force', 'also when the manager has groups')
    .action(lazy('restore'));
  nginx
    .command('rotate-key')
    .description("encrypt the manager's state with a new secret key")
    .action(lazy('rotateKey'));
}

const restart = () =>
  new Option('--restart', 'drain and restart each node, for changes that a reload does not take');
const json = () => new Option('--json', 'print JSON');

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Expected a whole number from 1.');
  return Number(text);
}
