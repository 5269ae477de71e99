// The commands over a whole vault file.

import { statSync } from 'node:fs';
import { expandHome } from '@passwd-keyring/files';
import { Option } from 'commander';
import { defineCommand, type Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { wholeNumber } from '../../flags.js';
import { readSecret } from '../../input.js';
import { printable, printData, quoted, tell } from '../../output.js';
import { loadVaultModule, locateVault, preferredKind } from '../../vault-files.js';
import { addEntryCommands } from './entries.js';
import { isKeePass, openVaultFile, splitFileArgument, type VaultCommand } from './open.js';

const iterationsOption = new Option(
  '--iterations <n>',
  'how hard a Password Safe password is to guess at (default: 327680)',
).argParser(wholeNumber(2048, 2 ** 25));

function checkFree(file: string): void {
  if (statSync(expandHome(file), { throwIfNoEntry: false })?.size)
    throw new Failure('usage', `${file} already exists, and was left alone.`);
}

function addFileCommands(parent: VaultCommand): void {
  defineCommand(parent, 'create [file]', {
    summary: 'make an empty vault file, KeePass if it ends in .kdbx',
    examples: ['vault create ~/work.psafe3'],
  })
    .addOption(iterationsOption)
    .action(async (file, options) => {
      const { kind, settings } = await locateVault(options, file);
      if (/\.kdb$/i.test(settings.file))
        throw new Failure('usage', 'A new KeePass database is KDBX. Give it the ending .kdbx.');
      checkFree(settings.file);
      const vault = await (await loadVaultModule(kind)).createVault(settings);
      printData(options, { file: vault.file });
      tell(`Created ${vault.file}.`);
      const steps: string[] = [];
      if (file !== undefined) steps.push(`config set ${kind}.file ${quoted(vault.file)}`);
      // The configured Password Safe file is in the default order.
      const isUsed = file === undefined && (kind === 'pwsafe3' || (await preferredKind(options)) === kind);
      if (!isUsed) steps.push(`config set prefer ${kind}`);
      if (steps.length > 0) tell(`To use it, run:${steps.map((step) => `\n  passwd-keyring ${step}`).join('')}`);
    });

  defineCommand(parent, 'info [file]', {
    summary: "show a vault file's format and size",
    examples: ['vault info --json'],
  }).action(async (file, options) => {
    const vault = await openVaultFile(options, file);
    const facts = { file: vault.file, format: isKeePass(vault) ? 'KeePass' : 'Password Safe', ...(await vault.info()) };
    const shown = (value: unknown): string => (value instanceof Date ? value.toISOString() : printable(String(value)));
    printData(
      options,
      facts,
      Object.entries(facts).flatMap(([name, value]) =>
        value === undefined || value === '' ? [] : `${name}: ${shown(value)}`,
      ),
    );
  });

  defineCommand(parent, 'passwd [file]', {
    summary: 'change the master password, from a prompt or stdin',
    examples: ['vault passwd ~/work.psafe3'],
  })
    .addOption(iterationsOption)
    .option('--new-key-file <file>', "a KeePass database's new key file")
    .action(async (file, options) => {
      const vault = await openVaultFile(options, file);
      if (options.newKeyFile !== undefined && !isKeePass(vault))
        throw new Failure('usage', '--new-key-file is for KeePass files.');
      const password = await readSecret('New master password: ', { twice: true });
      if (password === '') throw new Failure('usage', 'The new master password was empty, so nothing was changed.');
      if (/[\r\n]/.test(password))
        throw new Failure('usage', 'A master password of several lines could never be typed. Send one line.');
      await (isKeePass(vault)
        ? vault.changeMasterPassword(password, { keyFile: options.newKeyFile })
        : vault.changeMasterPassword(password));
      printData(options, { file: vault.file });
      tell(`Changed the master password of ${vault.file}. Update any file or variable that holds the old one.`);
    });

  defineCommand(parent, 'convert [file] [target]', {
    usage: '[file] <target>',
    summary: 'write a KeePass 1 file as KDBX 4',
    examples: ['vault convert old.kdb new.kdbx'],
  }).action(async (first, second, options) => {
    const [file, target = ''] = splitFileArgument([first, second], 1);
    checkFree(target);
    const vault = await openVaultFile(options, file);
    if (!isKeePass(vault))
      throw new Failure('usage', 'convert takes a KeePass 1 file. For a Password Safe file, use migrate.');
    await vault.convert(target);
    printData(options, { file: target });
    tell(`Wrote ${target}, under the same key. ${vault.file} is unchanged.`);
  });
}

export function addCommands(program: Parent): void {
  const vault = defineCommand(program, 'vault', {
    summary: 'work on a Password Safe or KeePass file',
    description:
      'Works on a Password Safe or KeePass file, by default the configured one. An entry is named by group/title, title or id. For HashiCorp Vault, see "backends hashicorp-vault".',
    examples: ['vault create', 'vault ls work.kdbx'],
  }).option('--key-file <file>', "a KeePass database's key file");
  addFileCommands(vault);
  addEntryCommands(vault);
}
