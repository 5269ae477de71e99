// The `config` commands, and `backends`. With --app or --group, a setting is that section's.

import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { KeyringError, type OptionInfo } from '@passwd-keyring/api';
import { withFileLock } from '@passwd-keyring/api/internal';
import { explainKeyring } from '@passwd-keyring/auto';
import { locateConfig } from '@passwd-keyring/auto/config';
import { COMMON_OPTIONS, ConfigFile, sectionOf } from '@passwd-keyring/auto/internal';
import {
  attempt,
  brokenLinkIn,
  codeOf,
  makeFolder,
  replaceFile,
  systemShell,
  whyNotWritten,
  windowsProgram,
} from '@passwd-keyring/files';
import { decodeText, withoutFinalNewline } from '@passwd-keyring/input';
import { defineCommand, type Parent, withProjectAsGroup } from '../command.js';
import { Failure } from '../failure.js';
import { projectAsGroupOption } from '../flags.js';
import { type CommonOptions, keyringOptions } from '../keyring.js';
import { alignColumns } from '../output/table.js';
import { printable, printData, quoted, tell, warn } from '../output.js';
import { asWritten, warnOfSetting } from '../settings.js';

const openConfig = (options: CommonOptions): ConfigFile => new ConfigFile(locateConfig(options));

export function describeSection(file: string, { app, group }: CommonOptions): string {
  if (app !== undefined && group !== undefined)
    throw new Failure('usage', 'A setting is in one section. Give --app or --group, and not both.');
  return (app ?? group) === undefined ? file : `[${sectionOf({ app, group })}] of ${file}`;
}

function writeExamples(file: string): void {
  try {
    makeFolder(dirname(file));
    writeFileSync(file, new ConfigFile(file).bytes, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    // An empty file would pass for the config from then on.
    if (Object(error).syscall !== 'write')
      throw new Failure('usage', `Could not create ${file} (${codeOf(error)}). Check the path.`);
    rmSync(file);
    throw new Failure('store', `Could not create ${file}: ${whyNotWritten(error)}.`);
  }
}

/** Nothing is written if `change` fails. Resolves to its result, and to the file that the config's name leads to. */
export async function changeConfig<T>(
  options: CommonOptions,
  change: (config: ConfigFile) => T | Promise<T>,
): Promise<{ file: string; result: T }> {
  const named = locateConfig(options);
  const broken = brokenLinkIn(named);
  if (broken) throw new Failure('usage', `${broken}. Correct the link.`);
  // A link to the file, as from a folder of dotfiles, stays a link.
  const file = attempt(() => realpathSync(named), 'ENOENT') ?? named;
  return withFileLock({ backend: 'config', names: [file], doing: 'changing the config' }, async () => {
    const config = new ConfigFile(named);
    const result = await change(config);
    const keepMode = (draft: string): void =>
      chmodSync(draft, statSync(file, { throwIfNoEntry: false })?.mode ?? 0o600);
    makeFolder(dirname(file));
    try {
      replaceFile(file, config.bytes, { beforeRename: keepMode });
    } catch (error) {
      throw new Failure('store', `Could not write ${file}: ${whyNotWritten(error)}. Nothing was changed.`);
    }
    return { file, result };
  });
}

function path(options: CommonOptions): void {
  const file = locateConfig(options);
  printData(options, { file, exists: existsSync(file) }, printable(file));
}

function create(options: CommonOptions): void {
  const file = locateConfig(options);
  if (existsSync(file))
    throw new Failure(
      'usage',
      `${file} already exists, and was left alone. Change it with "passwd-keyring config edit".`,
    );
  writeExamples(file);
  printData(options, { file });
  tell(`Created ${file}.`);
}

/** Only what is known to be harmless is shown: a broken config is just what people paste when they ask for help. */
async function redactLine(line: string, config: ConfigFile): Promise<string> {
  if (/^\s*(\[.*\]|$)/.test(line)) return line;
  const [assigned, key] = /^[#;\s]*([\w.-]+)\s*=\s*/.exec(line) ?? [];
  if (key && (await config.mayShow(key))) return line;
  const start = assigned ?? /^[#;\s]*[\w-]+\.[\w-]+:\s*/.exec(line)?.[0];
  return start === undefined && /^\s*[#;]/.test(line) ? line : `${start ?? ''}(hidden)`;
}

async function show(options: CommonOptions): Promise<void> {
  const config = openConfig(options);
  const { file } = config;
  if (!config.exists)
    throw new Failure('notFound', `There is no ${file}. Make it with "passwd-keyring config create".`);
  const lines: string[] = [];
  for (const line of withoutFinalNewline(decodeText(config.bytes)).split(/\r\n?|\n/))
    lines.push(await redactLine(line, config));
  if (!options.json) tell(`${file}:`);
  printData(
    options,
    { file, text: lines.join('\n') },
    lines.map((line) => line.split('\t').map(printable).join('\t')),
  );
}

async function edit(options: CommonOptions): Promise<void> {
  const file = locateConfig(options);
  if (!existsSync(file)) writeExamples(file);
  const windows = process.platform === 'win32';
  // The editor is a shell command, such as "code --wait". The path is not, so it goes in a variable.
  const editor = process.env.VISUAL || process.env.EDITOR || (windows ? `"${windowsProgram('notepad')}"` : 'vi');
  const env = { ...process.env, PASSWD_KEYRING_CONFIG: file };
  const { status } = spawnSync(`${editor} ${windows ? '"%PASSWD_KEYRING_CONFIG%"' : '"$PASSWD_KEYRING_CONFIG"'}`, {
    shell: systemShell() ?? true,
    stdio: 'inherit',
    env,
  });
  if (status !== 0)
    throw new Failure('usage', `The editor "${editor}" failed. Set VISUAL or EDITOR to one that works.`);

  const { warnings, error } = await explainKeyring(keyringOptions({ ...options, config: file }));
  for (const warning of warnings) warn(warning);
  if (error?.code === 'CONFIG') throw new Failure('usage', error.message);
}

const notSet = (key: string, file: string, options: CommonOptions): Failure =>
  new Failure('notFound', `${quoted(key)} is not set in ${describeSection(file, options)}.`);

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);

function optionRows(prefix: string, options: Record<string, OptionInfo>): string[][] {
  return Object.entries(options).map(([name, { help = '', variables }]) => [
    `  ${prefix}${snakeCase(name)}`,
    variables ? `${help}, or from ${variables.join(' or ')}` : help,
  ]);
}

const KEYS: [key: string, meaning: string][] = [
  ['prefer', 'the backends to try first; "passwd-keyring backends" has all'],
  ['force', 'the one backend to use, or fail'],
  ['forbid', 'the backends never to use'],
  ...Object.entries(COMMON_OPTIONS).map(([name, { help = '' }]): [string, string] => [snakeCase(name), help]),
  ['BACKEND.OPTION', 'such as pwsafe3.file; "backends NAME" lists them'],
  ['BACKEND.module', "the package or file of a third party's backend"],
];
const KEY_NOTES = ['Keys:', ...KEYS.map(([key, meaning]) => `  ${key.padEnd(16)}${meaning}`)];

const FILE_COMMANDS = {
  create: { summary: 'write a config file with examples in it, if there is none', action: create },
  show: { summary: 'print the config, with any passwords hidden', action: show },
  edit: { summary: 'open the config in $VISUAL or $EDITOR, and then check it', action: edit },
  path: { summary: "print the config file's path", action: path },
};

export function addCommands(program: Parent): void {
  const parent = defineCommand(program, 'config', {
    summary: 'work on the config file',
    notes: KEY_NOTES,
    examples: ['config set prefer pwsafe3', 'config edit'],
  });

  for (const [name, { summary, action }] of Object.entries(FILE_COMMANDS)) {
    defineCommand(parent, name, { summary, examples: [`config ${name}`] }).action(action);
  }

  defineCommand(parent, 'set <key> <value>', {
    summary: 'change one setting, and keep the comments',
    description:
      "Changes one setting, and keeps the file's comments. With --group or --app, it is set in that section.",
    notes: KEY_NOTES,
    hint: 'Put quotes round a value that has spaces.',
    examples: [
      'config set prefer pwsafe3',
      'config set force pass --group Team',
      'config set timeout 30s --app backup.sh',
    ],
  })
    .addOption(projectAsGroupOption)
    .action(async (key, given, flags) => {
      const options = withProjectAsGroup(flags);
      describeSection('', options);
      const { file, result: value } = await changeConfig(options, (config) =>
        config.set(options, key, asWritten(key, given)).catch((error: unknown) => {
          throw error instanceof KeyringError ? new Failure('usage', `${error.message} Nothing was changed.`) : error;
        }),
      );
      printData(options, { file, key, value });
      tell(`Set ${key} in ${describeSection(file, options)}.`);
      warnOfSetting(key, given, value);
      if (/^prefer$/i.test(key) && openConfig(options).get(options, 'force'))
        warn('force is set there too, and overrules it.');
    });

  defineCommand(parent, 'unset <key>', {
    summary: 'remove one setting',
    description: 'Removes one setting from the file. With --group or --app, it is removed from that section.',
    examples: ['config unset force --group Team'],
  })
    .addOption(projectAsGroupOption)
    .action(async (key, flags) => {
      const options = withProjectAsGroup(flags);
      const { file } = await changeConfig(options, (config) => {
        const missing = notSet(key, config.file, options);
        if (!config.unset(options, key)) throw missing;
      });
      printData(options, { file, key });
      tell(`Removed ${key} from ${describeSection(file, options)}.`);
    });

  defineCommand(parent, 'get <key>', {
    summary: 'print one setting',
    description: 'Prints one setting from the file. With --group or --app, it is read from that section.',
    examples: ['config get prefer'],
  })
    .addOption(projectAsGroupOption)
    .action(async (key, flags) => {
      const options = withProjectAsGroup(flags);
      const config = openConfig(options);
      const missing = notSet(key, config.file, options);
      const value = config.get(options, key);
      if (value === undefined) throw missing;
      if (!(await config.mayShow(key)))
        throw new Failure('usage', `${quoted(key)} may hold a secret, and is not shown. Use "config edit".`);
      printData(options, { key, value }, printable(value));
    });

  // Every backend that the config can name, or with a name its options.
  defineCommand(program, 'backends [name]', {
    summary: "list the backends, or one's options",
    examples: ['backends', 'backends keepass'],
  }).action(async (name, options) => {
    const config = openConfig(options);
    const all = name === undefined ? await config.backends() : [await config.describe(name)];
    const data = all.map(({ id, help, aliases = [], onlyWhenNamed = true, sharedBy, declared }) => ({
      id,
      help,
      aliases,
      onlyWhenNamed,
      sharedBy,
      options: declared,
    }));
    const rows = data.flatMap(({ id, help = '', aliases, onlyWhenNamed, options: declared }) => {
      const notes = [
        help,
        aliases.length > 0 && `also called ${aliases.join(' or ')}`,
        onlyWhenNamed && 'used only when named',
      ];
      const heading = [id, notes.filter(Boolean).join('; ')];
      return name === undefined ? [heading] : [heading, ...optionRows(`${id}.`, { ...declared, ...COMMON_OPTIONS })];
    });
    printData(options, data, await alignColumns(rows));
    if (name === undefined && !options.json) tell('For one\'s options, run "passwd-keyring backends NAME".');
  });

  // Perl's spellings.
  for (const name of ['create', 'show', 'edit'] as const) {
    const { summary, action } = FILE_COMMANDS[name];
    defineCommand(program, `config_${name}`, { summary, examples: [`config ${name}`], hidden: true }).action(action);
  }
}
