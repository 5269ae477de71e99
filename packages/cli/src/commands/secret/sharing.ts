// The commands that give a secret a second place: a link, an encrypted file for someone else, or a backup.

import { decodeText, readLimited, withoutFinalNewline } from '@passwd-keyring/input';
import * as library from '@passwd-keyring/secrets';
import { envOfRealm, LARGEST_BUNDLE } from '@passwd-keyring/secrets/front-end';
import { Option } from 'commander';
import { defineCommand, type Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { collect } from '../../flags.js';
import { readSecret } from '../../input.js';
import { openToRead, openToWrite } from '../../keyring.js';
import { writeOut } from '../../output/write-out.js';
import { pluralize, printData, quoted, tell, warn } from '../../output.js';
import { defineProjectCommand, describeScope, namedProject, openProject, reportStored } from '../../project.js';
import { dryRunOption, outputOption, overwriteFileOption } from './flags.js';

const MAX_PASSPHRASE_FILE_BYTES = 64 * 1024;
const MAX_IDENTITY_FILE_BYTES = 1024 * 1024;

const passphraseFileOption = new Option(
  '--passphrase-file <file>',
  'where the passphrase is (default: PASSWD_KEYRING_PASSPHRASE, a prompt, or standard input)',
);
const recipientOption = new Option(
  '-r, --recipient <key>',
  'an age public key, in place of a passphrase; may be repeated',
)
  .argParser(collect)
  .conflicts('passphraseFile');
const identityOption = new Option('-i, --identity <file>', 'an age key file; may be repeated').argParser(collect);
const overwriteValuesOption = new Option('--overwrite', 'replace those that have another value');

async function passphraseFrom(file: string | undefined, { twice }: { twice: boolean }): Promise<string> {
  if (file !== undefined) return withoutFinalNewline(decodeText(await readLimited(file, MAX_PASSPHRASE_FILE_BYTES)));
  return process.env.PASSWD_KEYRING_PASSPHRASE || readSecret('Passphrase: ', { twice });
}

async function encryptionKey(options: { recipient?: string[]; passphraseFile?: string }): Promise<library.Lock> {
  const { recipient, passphraseFile } = options;
  return recipient ? { recipients: recipient } : { passphrase: await passphraseFrom(passphraseFile, { twice: true }) };
}

async function decryptionKey(options: { identity?: string[]; passphraseFile?: string }): Promise<library.Unlock> {
  const { identity = [], passphraseFile } = options;
  const keyFiles = await Promise.all(identity.map((file) => readLimited(file, MAX_IDENTITY_FILE_BYTES)));
  return {
    passphrase: () => passphraseFrom(passphraseFile, { twice: false }),
    identities: keyFiles.map((bytes) => decodeText(bytes)).join('\n'),
  };
}

const inEnvironment = (env: string | undefined): string => (env === undefined ? '' : `, environment ${quoted(env)}`);

export function addSharingCommands(secret: Parent): void {
  defineProjectCommand(secret, 'link <name> [target]', {
    summary: 'keep one value under two names, projects or environments',
    examples: ['secret link API_KEY --to-project worker'],
  })
    .option('--to-project <name>', "the target's project")
    .option('--to-env <name>', "the target's environment")
    .option('--overwrite', "replace the target's own value")
    .action(async (name, target = name, options) => {
      const secrets = await openProject(options, 'write');
      await secrets.link(name, { name: target, project: options.toProject, env: options.toEnv }, options);
      const place = `${options.toProject ?? secrets.project}, ${options.toEnv ?? secrets.env}`;
      printData(options, options.json && (await secrets.inspect(name)));
      tell(
        `Linked ${quoted(target)} (${place}) to ${quoted(name)} (${secrets.project}, ${secrets.env}). Setting either now sets both.`,
      );
    });

  defineProjectCommand(secret, 'unlink <name>', {
    summary: "end a secret's links, and keep its value",
    examples: ['secret unlink API_KEY'],
  }).action(async (name, options) => {
    const secrets = await openProject(options, 'write');
    if (!(await secrets.unlink(name)))
      throw new Failure('notFound', `${quoted(name)} has no links in ${describeScope(secrets)}.`);
    printData(options, options.json && (await secrets.inspect(name)));
    tell(`Unlinked ${quoted(name)}. It keeps its value.`);
  });

  defineProjectCommand(secret, 'share <names...>', {
    summary: 'encrypt some secrets to a file, for another person',
    examples: ['secret share API_KEY -r age1… -o key.age'],
  })
    .addOption(outputOption)
    .addOption(overwriteFileOption)
    .addOption(recipientOption)
    .addOption(passphraseFileOption)
    .action(async (names, options) => {
      const secrets = await openProject(options);
      writeOut(options, await secrets.share(names, await encryptionKey(options)));
    });

  defineProjectCommand(secret, 'receive <file>', {
    summary: 'store the secrets from a file that "secret share" made',
    examples: ['secret receive key.age -i ~/age.key'],
  })
    .addOption(identityOption)
    .addOption(passphraseFileOption)
    .addOption(overwriteValuesOption)
    .addOption(dryRunOption)
    .action(async (file, options) => {
      const { overwrite, dryRun } = options;
      const bytes = await readLimited(file, LARGEST_BUNDLE);
      const secrets = await openProject(options, dryRun ? 'read' : 'write');
      const results = await secrets.receive(bytes, { ...(await decryptionKey(options)), overwrite, dryRun });
      reportStored(options, results, describeScope(secrets));
    });
}

export function addBackupCommands(program: Parent): void {
  defineCommand(program, 'backup', {
    summary: 'encrypt a whole group or project to a file',
    examples: ['backup --project my-app -o my-app.age'],
  })
    .option('--project <name>', `the project (default: the project file's, else the group that "set" uses)`)
    .option('--env <name>', 'only this environment (default: all of them)')
    .addOption(outputOption)
    .addOption(overwriteFileOption)
    .addOption(recipientOption)
    .addOption(passphraseFileOption)
    .action(async (options) => {
      const { env } = options;
      // Outside a project, it is the group that `set` and `get` use. That has no environments.
      const { project } = await openProject(options);
      const isNamed = namedProject(options) !== undefined || env !== undefined || project !== 'global';
      const ring = await openToRead({ ...options, group: isNamed ? project : undefined });
      if (!isNamed && (await (await openToRead({ ...options, group: project })).list()).length > 0) {
        warn('This leaves out the global secrets. Back them up with --project global.');
      }
      const where = `the group ${quoted(ring.group)}${inEnvironment(env)}`;
      if (!(await ring.list()).some(({ realm }) => env === undefined || envOfRealm(realm) === env)) {
        throw new Failure('notFound', `There are no entries in ${where}.`);
      }
      const { bytes, count } = await library.backup(ring, await encryptionKey(options), { env });
      writeOut(options, bytes);
      tell(`Backed up ${pluralize(count, 'entry', 'entries')} of ${where}.`);
    });

  defineCommand(program, 'restore <file>', {
    summary: 'store the entries of a backup',
    examples: ['restore my-app.age'],
  })
    .option('--project <name>', 'the project to restore to (default: the one that was backed up)')
    .option('--env <name>', 'only this environment (default: all of them)')
    .addOption(identityOption)
    .addOption(passphraseFileOption)
    .addOption(overwriteValuesOption)
    .addOption(dryRunOption)
    .action(async (file, options) => {
      const { env, overwrite, dryRun } = options;
      const bytes = await readLimited(file, LARGEST_BUNDLE);
      const settings = { ...(await decryptionKey(options)), project: namedProject(options), env, overwrite, dryRun };
      const results = await library.restore(
        bytes,
        (group) => openToWrite({ ...options, group }, { mayOffer: !dryRun }),
        settings,
      );
      if (env !== undefined && results.length === 0) {
        throw new Failure('notFound', `${file} has nothing in the environment ${quoted(env)}. Nothing was stored.`);
      }
      reportStored(options, results, `the group ${quoted(results[0]?.project ?? '')}${inEnvironment(env)}`);
    });
}
