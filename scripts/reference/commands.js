import { code, linkTo, page, plain, sentence, table } from './markdown.js';

export function commandsPage(program) {
  return page('Commands', 'src/cli/program.ts', [
    '`gatewright COMMAND --help` prints the same. In a project that has installed the package, write `npx gatewright`.',
    overview(program),
    ...program.commands.flatMap((command) => section(command, '##')),
  ]);
}

const nameOf = (command) => (command.parent?.parent ? `${nameOf(command.parent)} ` : '') + command.name();

function overview({ commands }) {
  const rows = commands.map((one) => [
    linkTo(code(nameOf(one))),
    sentence(one.summary() || firstSentence(one)),
  ]);
  return table(['Command', 'What it does'], rows);
}

const firstSentence = (command) => command.description().split(/\.\s/)[0];

function section(command, level) {
  const described = command.registeredArguments.filter(({ description }) => description);
  const flags = command.options.filter(({ hidden }) => !hidden);
  const rows = [
    ...described.map((argument) => row(argument.name(), argument)),
    ...flags.map((option) => row(option.flags, option)),
  ];
  const required = flags.filter((option) => option.mandatory).map((option) => option.flags);
  const usage = ['gatewright', nameOf(command), ...required, command.usage()].join(' ');
  return [
    `${level} ${code(nameOf(command))}`,
    sentence(command.description()),
    textBlock([flags.length > required.length ? usage : usage.replace(' [options]', ''), afterHelp(command)]),
    table([described.length > 0 ? 'Argument or flag' : 'Flag', 'Default', 'Meaning'], rows),
    overview(command),
    ...command.commands.flatMap((below) => section(below, `${level}#`)),
  ];
}

const textBlock = (parts) => `\`\`\`text\n${parts.filter(Boolean).join('\n\n')}\n\`\`\``;

/** What `addHelpText` adds, which only the printed help has. */
function afterHelp(command) {
  let text = '';
  const output = { ...command.configureOutput() };
  command.configureOutput({ writeOut: (more) => (text += more) }).outputHelp();
  const added = text.replace(command.helpInformation(), '').trim();
  command.configureOutput(output);
  return added;
}

function row(name, { description, defaultValue, argChoices, envVar }) {
  // A default that the command works out for itself is part of the help text.
  const [, meaning, stated] = /^(.*?)(?: \(default: (.*)\))?$/s.exec(description);
  const given = defaultValue ?? /^"(.*)"$/.exec(stated)?.[1];
  const notes = [
    sentence(meaning),
    argChoices && `One of ${argChoices.map(code).join(', ')}.`,
    envVar && `Also read from ${code(envVar)}.`,
  ];
  return [code(name), given === undefined ? plain(stated) : code(given), notes.filter(Boolean).join(' ')];
}
