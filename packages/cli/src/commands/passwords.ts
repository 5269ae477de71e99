// The commands over one group's passwords.

import type { Key, StoreKeyring } from '@passwd-keyring/auto';
import { defineCommand, type GlobalOptions, type Parent, withProjectAsGroup } from '../command.js';
import { Failure } from '../failure.js';
import { clipOption, wholeNumber } from '../flags.js';
import { canAsk, confirm, readSecret } from '../input.js';
import { missingFile, openToRead, openToWrite } from '../keyring.js';
import { printTable } from '../output/table.js';
import { pluralize, printData, quoted, tell } from '../output.js';
import { describeEntry, noSuchPassword, printPassword } from '../short-cuts.js';

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

const forSecrets = (command: string): string => `For a project's secret, use "secret ${command} NAME".`;

async function randomPassword(length = 32): Promise<string> {
  const { randomInt } = await import('node:crypto');
  return Array.from({ length }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
}

/** Clears what the layers above keep beside these: a secret's metadata and previous value, and git's refresh token. */
async function clearRelatedEntries(ring: StoreKeyring, keys: Key[]): Promise<void> {
  const { entryKeysOf } = await import('@passwd-keyring/secrets/front-end');
  const { tokensKey } = await import('./credential-helpers/logins.js');
  await ring.clearPasswords(
    keys
      .flatMap((key) => [...entryKeysOf(key).slice(1), tokensKey(key)])
      .filter(({ realm }) => [...realm].length <= 1024),
  );
}

async function withoutMetadata(keys: Key[]): Promise<Key[]> {
  const { envOfRealm } = await import('@passwd-keyring/secrets/front-end');
  return keys.filter(({ realm }) => realm === envOfRealm(realm));
}

async function clearAll(options: GlobalOptions & { realm?: string; yes?: boolean }): Promise<void> {
  if (!options.yes && !canAsk())
    throw new Failure('usage', 'clear --all asks first, and there is no terminal. Add --yes.');
  const ring = await openToRead(options);
  const keys = await ring.list({ realm: options.realm });
  const question = `Clear ${pluralize(keys.length, 'password')} from the group ${quoted(ring.group)} in ${ring.backend}?`;
  const isWanted = keys.length > 0 && (options.yes || (await confirm(question)));
  const cleared = isWanted ? await ring.clearPasswords(keys) : 0;
  if (isWanted && options.realm !== undefined) await clearRelatedEntries(ring, keys);
  printData(options, { cleared });
  tell(`Cleared ${pluralize(cleared, 'password')}.`);
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'set <user> <realm>', {
    summary: 'store a password',
    description:
      'Stores a password from a hidden prompt, or from standard input less one final line break. It is never an argument.',
    hint: `The password is never an argument: type it at the prompt, or pipe it in. ${forSecrets('set')}`,
    examples: ['set ann example.com', 'set ci example.com < token.txt', 'set --generate app db'],
  })
    .option('--generate', 'make a random one of letters and digits')
    .option('--length <n>', 'its length (default: 32)', wholeNumber(8, 1024))
    .action(async (user, realm, options) => {
      if (options.length !== undefined && !options.generate)
        throw new Failure('usage', '--length goes with --generate.');
      const ring = await openToWrite(options);
      if (canAsk()) await (await import('../vault-files.js')).openVaultFirst(ring, options);
      const password = await (options.generate
        ? randomPassword(options.length)
        : readSecret(`Password for ${describeEntry(user, realm)}: `));
      const newVault = await missingFile(ring);
      await ring.setPassword(user, password, realm);
      if (newVault) tell(`Created ${newVault}.`);
      printData(options, { user, realm, backend: ring.backend });
      const what = options.generate ? 'a generated password' : 'the password';
      tell(
        `Stored ${what} for ${describeEntry(user, realm)} in ${ring.backend}${ring.isPersistent() ? '' : ', until you log out'}.`,
      );
    });

  defineCommand(program, 'get <user> <realm>', {
    summary: 'print a password',
    hint: forSecrets('get'),
    examples: ['TOKEN="$(passwd-keyring get ci example.com)"', 'get --clip ann example.com'],
  })
    .addOption(clipOption)
    .action((user, realm, options) => printPassword(options, user, realm));

  defineCommand(program, 'clear [user] [realm]', {
    summary: 'remove a password, or all of the group',
    hint: forSecrets('clear'),
    examples: ['clear ann example.com', 'clear --all --group Old'],
  })
    .option('--all', 'remove every password in the group, after asking')
    .option('--realm <realm>', 'with --all, only those of this realm')
    .option('-y, --yes', 'do not ask')
    .action(async (user, realm, options) => {
      if (options.all && user === undefined) return clearAll(options);
      if (options.all || options.realm !== undefined || user === undefined || realm === undefined) {
        throw new Failure('usage', `Give a user and a realm, or else --all. ${forSecrets('clear')}`);
      }
      const ring = await openToRead(options);
      if (!(await ring.clearPassword(user, realm))) throw await noSuchPassword(user, realm, ring);
      await clearRelatedEntries(ring, [{ user, realm }]);
      printData(options, { cleared: 1 });
      tell(`Cleared the password for ${describeEntry(user, realm)}.`);
    });

  defineCommand(program, 'list', {
    summary: "list the group's users and realms",
    examples: ['list --group Work --json'],
  })
    .option('--realm <realm>', 'only those of this realm')
    .option('--project <name>', "a project's secrets: the user is the name, and the realm the environment")
    .action(async (options) => {
      const ring = await openToRead(withProjectAsGroup(options));
      const all = await ring.list({ realm: options.realm });
      const keys = options.project === undefined ? all : await withoutMetadata(all);
      const inRealm = options.realm === undefined ? '' : ` at ${quoted(options.realm)}`;
      const none = `No entries${inRealm} in the group ${quoted(ring.group)} (${ring.backend}).`;
      await printTable(options, keys, {
        plain: ({ user, realm }) => [user, realm],
        columns: { USER: ({ user }) => user, REALM: ({ realm }) => realm },
        ifEmpty: `${none} Store one with "passwd-keyring set USER REALM", or give --group one that "passwd-keyring groups" lists.`,
      });
      if (keys.length === 0 && !options.json && !process.stdout.isTTY) tell(none);
    });

  defineCommand(program, 'clear-clipboard', {
    summary: 'what --clip leaves running, to clear the clipboard',
    examples: ['get --clip ann example.com'],
    hidden: true,
  }).action(async () => (await import('../output/clipboard.js')).clearClipboardLater());
}
