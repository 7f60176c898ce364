interface AgentFlags {
  registry: string;
  token: string;
  name: string;
  address: string;
  adopt: boolean;
}

/** For a POSIX shell. The token goes in the environment, which keeps it out of the process list. */
export function agentCommand({ registry, token, name, address, adopt }: AgentFlags): string {
  const words = [
    ...['--registry', registry, '--name', name, '--data', `gatewright-${name}`],
    ...(address ? ['--address', address] : []),
    ...(adopt ? ['--adopt'] : []),
  ];
  return `GATEWRIGHT_JOIN_TOKEN=${quoted(token)} gatewright agent ${words.map(quoted).join(' ')}`;
}

function quoted(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
