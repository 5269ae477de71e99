// How help is laid out: grouped by task, and on one screen.

import type { CommandUnknownOpts, Help, Option } from 'commander';

/** The commands of the program and of the larger families, by task. One that is in no row is listed under "Other". */
const TASKS: Record<string, Record<string, string[]>> = {
  'passwd-keyring': {
    Passwords: ['set', 'get', 'list', 'clear', 'git-credential', 'docker-credential'],
    'Project secrets': ['run', 'secret', 'status', 'watch', 'hook', 'audit'],
    Copying: ['groups', 'migrate', 'backup', 'restore', 'sync'],
    'Web services': ['connect', 'connections', 'token', 'disconnect'],
    'Vault files': ['vault', 'unlock', 'lock'],
    'Held in memory': ['once', 'cache', 'agent'],
    'Set-up': ['doctor', 'backends', 'config', 'completion', 'help'],
  },
  'passwd-keyring secret': {
    Project: ['init', 'setup', 'trust', 'env'],
    Values: ['set', 'get', 'list', 'inspect', 'update', 'rename', 'clear', 'generate', 'rotate'],
    Copying: ['import', 'export', 'link', 'unlink', 'share', 'receive'],
    Checks: ['health', 'validate', 'diff', 'scan'],
  },
  'passwd-keyring vault': {
    File: ['create', 'info', 'passwd', 'convert'],
    Entries: ['ls', 'search', 'show', 'totp', 'attachment', 'expire', 'purge-history'],
  },
};

/** Each overlaps another. Its family's description says how they differ. */
const ONLY_MENTIONED = ['passwd-keyring secret check'];

export const lineOf = (command: CommandUnknownOpts): string =>
  command.parent ? `${lineOf(command.parent)} ${command.name()}` : command.name();

/** Without the `help` that Commander gives each family. */
export const childrenOf = (command: CommandUnknownOpts): CommandUnknownOpts[] =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => command.commands.includes(child));

export const descendantsOf = (command: CommandUnknownOpts): CommandUnknownOpts[] =>
  childrenOf(command).flatMap((child) => [child, ...descendantsOf(child)]);

export const argumentsOf = (command: CommandUnknownOpts): string => command.usage().replace('[options]', '').trim();

/** Two columns, of which the second wraps. */
export function formatRows(rows: [term: string, text: string][], help: Help): string[] {
  const width = Math.max(...rows.map(([term]) => term.length));
  return rows.map(([term, text]) => help.formatItem(term, width, text, help));
}

function tasksOf(command: CommandUnknownOpts): [task: string, commands: CommandUnknownOpts[]][] {
  const tasks = TASKS[lineOf(command)] ?? {};
  const listed = childrenOf(command).filter((child) => !ONLY_MENTIONED.includes(lineOf(child)));
  const others = listed.map((child) => child.name()).filter((name) => !Object.values(tasks).flat().includes(name));
  return Object.entries({ ...tasks, Other: others }).flatMap(([task, names]) => {
    const commands = names.flatMap((name) => listed.filter((child) => child.name() === name));
    return commands.length > 0 ? [[task, commands]] : [];
  });
}

function commandRows(command: CommandUnknownOpts): [string, string][] {
  if (!command.parent)
    return tasksOf(command).map(([task, commands]) => [task, commands.map((child) => child.name()).join(', ')]);
  if (!TASKS[lineOf(command)])
    return childrenOf(command).map((child) => [`${child.name()} ${argumentsOf(child)}`.trim(), child.summary()]);
  return tasksOf(command).flatMap(([task, commands]) =>
    commands.map((child, at): [string, string] => [(at === 0 ? task : '').padEnd(9) + child.name(), child.summary()]),
  );
}

/** Its own and its family's. The program's are in full only in the program's help. */
function optionsOf(command: CommandUnknownOpts): Option[] {
  const ofFamily = command.parent?.parent ? command.parent.options : [];
  return [...command.options, ...ofFamily].filter(({ hidden, long }) => !hidden && long !== '--version');
}

/** All but the examples, and what follows them. */
export function formatHelp(command: CommandUnknownOpts, help: Help): string {
  const aliases = command.aliases().length > 0 ? [`Also called ${command.aliases().join(', ')}.`] : [];
  const choices = command.registeredArguments.flatMap((argument) =>
    argument.argChoices ? `The ${argument.name()} is one of: ${argument.argChoices.join(', ')}.` : [],
  );
  const about = [command.description(), ...choices, ...aliases].join('\n');
  const options = optionsOf(command).map((option): [string, string] => [option.flags, help.optionDescription(option)]);
  const sections = [
    [`Usage: ${lineOf(command)} ${command.usage()}`, help.boxWrap(about, help.helpWidth ?? 80)],
    formatRows(commandRows(command), help),
    formatRows(options, help),
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}
