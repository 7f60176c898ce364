import { type Command, InvalidArgumentError, Option } from 'commander';
import type { AgentFlags } from '../commands/agent.ts';
import { parsePort } from '../flags.ts';

export function declareAgent(program: Command): void {
  program
    .command('agent')
    .description('run beside an nginx, as a node of the nginx manager')
    .option(
      '--registry <url>',
      "the manager's registry, with any credentials, such as http://127.0.0.1:8761/eureka/",
    )
    .addOption(
      new Option('--token <token>', 'a join token; needed only to join').env('GATEWRIGHT_JOIN_TOKEN'),
    )
    .option('--name <name>', "the node's name: up to 63 letters, digits, dots, _ and -")
    .requiredOption('--data <dir>', "the agent's own folder, with no $, *, ? or [ in its path")
    .option(
      '--address <ip>',
      'where the agent listens, and the value of ${gatewright_address} (default: the one that reaches the registry)',
    )
    .option('--port <n>', "the agent's port (default: any free one)", parsePort)
    .option('--var <K=V>', 'the value of ${gatewright_K} on this node; can be repeated', addVariable)
    .option('--nginx <file>', "the nginx executable (default: the adopted master's, or the one on PATH)")
    .option('--adopt', "take over the machine's nginx rather than run one")
    .addOption(adopting('--nginx-config <file>', 'adopt the nginx that has this main file'))
    .addOption(adopting('--nginx-prefix <dir>', "the adopted nginx's prefix"))
    .option(
      '--log-size <MiB>',
      "the size at which the agent's own logs are rotated, or 0 for never (default: 50)",
      parseLogSize,
    )
    .option('--hand-back', "return an adopted nginx to the machine's own files, and exit; needs only --data")
    .option('--restart', 'with --hand-back: restart nginx rather than reload it')
    .action(async (flags: AgentFlags, command: Command) => {
      if (flags.handBack) return (await import('../commands/agent.ts')).handBack(flags);
      if (flags.restart) command.error("error: option '--restart' goes with '--hand-back'");
      if (!flags.registry) command.error("error: required option '--registry <url>' not specified");
      if (!flags.name) command.error("error: required option '--name <name>' not specified");
      return (await import('../commands/agent.ts')).agent(flags);
    });
}

/** Gives bytes. */
function parseLogSize(text: string): number {
  if (!/^\d{1,6}$/.test(text)) throw new InvalidArgumentError('Expected a whole number of MiB.');
  return Number(text) * 2 ** 20;
}

function adopting(flag: string, description: string): Option {
  return new Option(flag, description).implies({ adopt: true });
}

function addVariable(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, key, value = ''] = /^(\w+)=([^$]*)$/.exec(text) ?? [];
  if (!key) throw new InvalidArgumentError('Expected K=V, with letters, digits or _ in K and no $ in V.');
  return { ...earlier, [key]: value };
}
