import { Argument } from 'commander';
import { add, command, type Definition, group } from '../define.js';
import { choice, notWith, toggle } from '../flags.js';

const CONFIG_SUMMARIES = {
  create: 'write a config file with examples in it, if there is none',
  show: 'print the config, with any passwords hidden',
  edit: 'open the config in $VISUAL or $EDITOR, and then check it',
  path: "print the config file's path",
};

const configCommand = (name: keyof typeof CONFIG_SUMMARIES, prefix: '' | 'config_' = ''): Definition =>
  command(`${prefix}${name}`, {
    summary: CONFIG_SUMMARIES[name],
    examples: [`config ${name}`],
    hidden: prefix !== '',
    flags: {},
    load: async () => (await import('../commands/config.js'))[name],
  });

const completion: Definition = (program) =>
  add(program, 'completion', {
    summary: 'print a completion script for a shell',
    examples: ['source <(passwd-keyring completion bash)', 'completion fish | source'],
  })
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .action(async (shell: 'bash' | 'zsh' | 'fish') =>
      (await import('../commands/completion.js')).completion(program, shell),
    );

export const SET_UP_COMMANDS: Definition[] = [
  command('doctor', {
    summary: 'tell which store is used, and why',
    description:
      'Tells which store is used and why, and the cure for each problem. It is safe to paste into a bug report.',
    examples: ['doctor --app backup.sh'],
    flags: {},
    load: async () => (await import('../commands/doctor.js')).doctor,
  }),
  command('sync [clash]', {
    summary: "pull and push a team's store",
    description:
      "Pulls and pushes the group's store, such as a pass store in git. Where two people changed one entry, both versions are kept until one is chosen.",
    examples: ['sync --group my-app', 'sync --group my-app --keep other my-app/production/API_KEY'],
    flags: {
      keep: choice('--keep <version>', 'settle the named clash with this version', ['current', 'other']),
      status: notWith(toggle('--status', 'only list what is not pushed, and the clashes, with no network'), 'keep'),
      strict: toggle('--strict', 'exit with status 1 while there is a clash'),
    },
    load: async () => (await import('../commands/sync.js')).sync,
  }),
  group('config', { summary: 'work on the config file', examples: ['config edit'] }, [
    configCommand('create'),
    configCommand('show'),
    configCommand('edit'),
    configCommand('path'),
    command('set <key> <value>', {
      summary: 'change one setting, and keep the comments',
      description:
        "Changes one setting, and keeps the file's comments. With --group or --app, it is set in that section. 'passwd-keyring backends' lists the options.",
      hint: 'Put quotes round a value that has spaces.',
      examples: [
        'config set prefer pwsafe3',
        'config set force pass --group Team',
        'config set timeout 30000 --app backup.sh',
      ],
      flags: {},
      load: async () => (await import('../commands/config.js')).set,
    }),
    command('unset <key>', {
      summary: 'remove one setting',
      description: 'Removes one setting from the file. With --group or --app, it is removed from that section.',
      examples: ['config unset force --group Team'],
      flags: {},
      load: async () => (await import('../commands/config.js')).unset,
    }),
    command('get <key>', {
      summary: 'print one setting',
      description: 'Prints one setting from the file. With --group or --app, it is read from that section.',
      examples: ['config get prefer'],
      flags: {},
      load: async () => (await import('../commands/config.js')).get,
    }),
  ]),
  command('backends [name]', {
    summary: "list the backends, or one's options",
    examples: ['backends', 'backends keepass'],
    flags: {},
    load: async () => (await import('../commands/config.js')).backends,
  }),
  // Perl's spellings.
  ...(['create', 'show', 'edit'] as const).map((name) => configCommand(name, 'config_')),
  completion,
];
