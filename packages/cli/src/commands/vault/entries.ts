// The commands over a vault's entries. The file may be left out, so `splitFileArgument` tells which word is which.

import type * as KeePass from '@passwd-keyring/backend-keepass/vault';
import { Option } from 'commander';
import { defineCommand } from '../../command.js';
import { Failure } from '../../failure.js';
import { DATE_EXAMPLES, parseDate } from '../../flags.js';
import { type Cell, printTable } from '../../output/table.js';
import { writeOut } from '../../output/write-out.js';
import { pluralize, printable, printData, printRows, quoted, tell, warn, warnOfUnused } from '../../output.js';
import type { VaultOptions } from '../../vault-files.js';
import {
  type AnyRecord,
  type AnyVault,
  isKeePass,
  openVaultFile,
  splitFileArgument,
  type VaultCommand,
} from './open.js';

type Options = VaultOptions & { user?: string };

const HIDDEN = '(hidden)';

const userOption = new Option('--user <name>', 'of several entries with that name, the one with this user');

const pathOf = ({ group, title }: AnyRecord): string => (group ? `${group}/${title}` : title);

function expiryOf(record: AnyRecord): Cell {
  if (!('expired' in record)) return undefined;
  return record.expired ? { text: 'expired', colour: 'red' } : record.expiresAt;
}

async function printRecords(options: VaultOptions, records: AnyRecord[], ifEmpty: string): Promise<void> {
  await printTable(options, records, {
    plain: (record) => [pathOf(record), record.user, record.url],
    columns: {
      ENTRY: pathOf,
      USER: ({ user }) => user,
      URL: ({ url }) => url,
      CHANGED: ({ changedAt, createdAt }) => changedAt ?? createdAt,
      EXPIRES: expiryOf,
    },
    ifEmpty,
  });
}

/** By its id, its group and title, or its title alone. */
async function findRecord(vault: AnyVault, options: Options, name: string): Promise<AnyRecord> {
  warnOfUnused({ group: options.group }, 'name the entry as group/title');
  const all: AnyRecord[] = await vault.listRecords();
  const records = all.filter(({ user }) => (options.user ?? user) === user);
  const exact = records.filter(
    (record) => record.id === name.toLowerCase() || [pathOf(record), `/${pathOf(record)}`].includes(name),
  );
  const found = exact.length > 0 ? exact : records.filter(({ title }) => title === name);
  if (found.length > 1) {
    const choices = found.map((record) => `\n  ${record.id}  ${printable(pathOf(record))}  ${printable(record.user)}`);
    throw new Failure(
      'usage',
      `Several entries are called ${quoted(name)}. Give the group, --user or the id:${choices.join('')}`,
    );
  }
  if (!found[0]) throw new Failure('notFound', `There is no entry ${quoted(name)} in ${vault.file}.`);
  return found[0];
}

const openRecord = async (options: Options, file: string | undefined, name: string): Promise<AnyRecord> =>
  findRecord(await openVaultFile(options, file), options, name);

function warnIfExpired(record: AnyRecord): void {
  if ('expired' in record && record.expired)
    warn(`${quoted(pathOf(record))} expired at ${record.expiresAt?.toISOString()}.`);
}

async function openKeePass(options: Options, file: string | undefined): Promise<KeePass.Vault> {
  const vault = await openVaultFile(options, file);
  if (isKeePass(vault)) return vault;
  throw new Failure('usage', `This is for KeePass files, and ${vault.file} is not one.`);
}

/** Those in the group or below it. */
function filterByGroup(group: string | undefined, records: AnyRecord[]): AnyRecord[] {
  const path = group?.replace(/^\/|\/$/g, '');
  return records.filter((record) => {
    const separator = 'tags' in record ? '/' : '.';
    return !path || `${record.group}${separator}`.startsWith(`${path}${separator}`);
  });
}

export function addEntryCommands(parent: VaultCommand): void {
  defineCommand(parent, 'ls [file] [group]', {
    summary: "list a vault file's entries",
    examples: ['vault ls work.kdbx Internet'],
  }).action(async (first, second, options) => {
    const [file, group] = splitFileArgument([first, second], 0, 1);
    const vault = await openVaultFile(options, file);
    const path = group ?? options.group;
    const records = filterByGroup(path, await vault.listRecords());
    // The one word may have been a mistyped file, which must not pass for an empty one.
    if (file === undefined && group !== undefined && records.length === 0)
      throw new Failure(
        'notFound',
        `There is no vault file at ${group}, and no entry in such a group in ${vault.file}.`,
      );
    const ifEmpty = path
      ? `No entries in the group ${quoted(path)}. Leave the group out to see all of ${vault.file}.`
      : `No entries in ${vault.file}. Store one with "passwd-keyring set USER REALM", once "doctor" says that this file is used.`;
    await printRecords(options, records, ifEmpty);
  });

  defineCommand(parent, 'search [file] [text]', {
    usage: '[file] <text>',
    summary: 'find entries by title, user name, URL, notes or tag',
    examples: ['vault search work.kdbx example.com'],
  }).action(async (first, second, options) => {
    const [file, text = ''] = splitFileArgument([first, second], 1);
    const vault = await openVaultFile(options, file);
    const has = ({ title, user, url, notes }: AnyRecord): boolean =>
      [title, user, url, notes].some((field) => field.toLowerCase().includes(text.toLowerCase()));
    const found = isKeePass(vault) ? await vault.search(text) : (await vault.listRecords()).filter(has);
    const records = filterByGroup(options.group, found);
    if (records.length > 0 || options.json) await printRecords(options, records, '');
    if (records.length === 0)
      throw new Failure('notFound', `No title, user name, URL, notes or tag in ${vault.file} has ${quoted(text)}.`);
  });

  // Notes and custom fields often hold secrets too.
  defineCommand(parent, 'show [file] [entry]', {
    usage: '[file] <entry>',
    summary: 'show an entry, with its secrets hidden',
    examples: ['vault show Internet/Mail', 'vault show work.kdbx Internet/Mail --reveal'],
  })
    .addOption(userOption)
    .option('--reveal', 'show its password, notes and custom fields')
    .action(async (first, second, options) => {
      const [file, name = ''] = splitFileArgument([first, second], 1);
      const record = await openRecord(options, file, name);
      warnIfExpired(record);
      const secret = (text: string): string => (options.reveal || text === '' ? text : HIDDEN);
      const fields = 'tags' in record ? Object.entries(record.fields).map(([key, text]) => [key, secret(text)]) : [];
      const { attachments, history } = record;
      const facts = {
        ...record,
        password: options.reveal ? record.password : HIDDEN,
        notes: secret(record.notes),
        attachments,
        versions: history.length,
      };
      const shown = (value: unknown): string =>
        value instanceof Date ? value.toISOString() : [value || []].flat().join(', ');
      const rows = [...Object.entries(facts), ...fields]
        .map(([key, value]) => [String(key), shown(value)])
        .filter(([, value]) => value !== '');
      printData(
        options,
        { ...facts, fields: Object.fromEntries(fields) },
        rows.map((row) => printable(row.join(': '))),
      );
    });

  defineCommand(parent, 'totp [file] [entry]', {
    usage: '[file] <entry>',
    summary: "print an entry's one-time code",
    examples: ['vault totp work.kdbx Mail'],
  })
    .addOption(userOption)
    .action(async (first, second, options) => {
      const [file, name = ''] = splitFileArgument([first, second], 1);
      const code = (await openRecord(options, file, name)).totp();
      if (!code) throw new Failure('notFound', `The entry ${quoted(name)} has no TOTP settings.`);
      printData(options, code, code.code);
    });

  defineCommand(parent, 'attachment [file] [entry] [name]', {
    usage: '[file] <entry> [name]',
    summary: "list an entry's attachments, or print one",
    examples: ['vault attachment work.kdbx Server id_ed25519 -o key'],
  })
    .addOption(userOption)
    .option('-o, --output <file>', 'write it to a new, private file')
    .action(async (first, second, third, options) => {
      const [file, entry = '', name] = splitFileArgument([first, second, third], 1, 2);
      const record = await openRecord(options, file, entry);
      if (name === undefined) {
        if (options.output !== undefined) throw new Failure('usage', 'Name the attachment to write.');
        return printRows(
          options,
          record.attachments,
          record.attachments.map((each) => [each]),
          `${quoted(entry)} has no attachments.`,
        );
      }
      const bytes = record.attachment(name);
      if (!bytes) throw new Failure('notFound', `The entry ${quoted(entry)} has no attachment ${quoted(name)}.`);
      if (options.json && options.output === undefined) printData(options, { name, base64: bytes.toString('base64') });
      else writeOut(options, bytes);
    });

  defineCommand(parent, 'expire [file] [entry] [date]', {
    usage: '[file] <entry> <date>',
    summary: 'set when a KeePass entry expires: a date, or "never"',
    examples: ['vault expire work.kdbx Mail 2030-01-31'],
  })
    .addOption(userOption)
    .action(async (first, second, third, options) => {
      const [file, entry = '', when = ''] = splitFileArgument([first, second, third], 2);
      const expiresAt = when === 'never' ? null : parseDate(when);
      if (expiresAt === undefined) throw new Failure('usage', `Give "never", or ${DATE_EXAMPLES}.`);
      const vault = await openKeePass(options, file);
      const record = await findRecord(vault, options, entry);
      await vault.changeRecord(record.id, { expiresAt });
      printData(options, { id: record.id, expiresAt });
      tell(`${quoted(pathOf(record))} ${expiresAt ? `expires at ${expiresAt.toISOString()}` : 'never expires'}.`);
    });

  defineCommand(parent, 'purge-history [file] [entry]', {
    usage: '[file] [entry]',
    summary: "remove a KeePass entry's earlier versions for good",
    examples: ['vault purge-history work.kdbx Mail'],
  })
    .addOption(userOption)
    .addOption(new Option('--all', 'those of every entry').conflicts('user'))
    .action(async (first, second, options) => {
      const [file, entry] = splitFileArgument([first, second], options.all ? 0 : 1);
      if (options.all && entry !== undefined) throw new Failure('usage', 'Give either one entry or --all.');
      if (options.all && options.group !== undefined)
        throw new Failure('usage', '--all is the whole file, and takes no --group.');
      const vault = await openKeePass(options, file);
      const purged = await vault.purgeHistory(
        entry === undefined ? 'all' : (await findRecord(vault, options, entry)).id,
      );
      printData(options, { purged });
      tell(`Removed ${pluralize(purged, 'earlier version')}. Copies and backups of the file still have them.`);
    });
}
