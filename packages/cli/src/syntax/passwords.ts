import { command, type Definition } from '../define.js';
import { notWith, repeated, requiredText, text, toggle, wholeNumber } from '../flags.js';
import { CLIP } from './shared-flags.js';

export const PASSWORD_COMMANDS: Definition[] = [
  command('set <user> <realm>', {
    summary: 'store a password',
    description:
      'Stores a password from a hidden prompt, or from standard input less one final line break. It is never an argument.',
    hint: 'The password is never an argument: type it at the prompt, or pipe it in.',
    examples: ['set ann example.com', 'set ci example.com < token.txt', 'set --generate app db'],
    flags: {
      generate: toggle('--generate', 'make a random one of letters and digits'),
      length: wholeNumber('--length <n>', 'its length (default: 32)', 8, 1024),
    },
    load: async () => (await import('../commands/passwords.js')).set,
  }),
  command('get <user> <realm>', {
    summary: 'print a password',
    examples: ['TOKEN="$(passwd-keyring get ci example.com)"', 'get --clip ann example.com'],
    flags: { clip: CLIP },
    load: async () => (await import('../commands/passwords.js')).get,
  }),
  command('clear [user] [realm]', {
    summary: 'remove a password, or all of the group',
    examples: ['clear ann example.com', 'clear --all --group Old'],
    flags: {
      all: toggle('--all', 'remove every password in the group, after asking'),
      realm: text('--realm <realm>', 'with --all, only those of this realm'),
      yes: toggle('-y, --yes', 'do not ask'),
    },
    load: async () => (await import('../commands/passwords.js')).clear,
  }),
  command('list', {
    summary: "list the group's users and realms",
    examples: ['list --group Work --json'],
    flags: { realm: text('--realm <realm>', 'only those of this realm') },
    load: async () => (await import('../commands/passwords.js')).list,
  }),
  command('migrate', {
    summary: 'copy entries from another backend or tool',
    description:
      "Copies a group between backends, or takes over another tool's entries. It reads each back, and keeps the source.",
    examples: [
      'migrate --from pwsafe3 --to secret-service --group Work --switch',
      'migrate --from keytar --service my-app --dry-run',
      'migrate --from envchain --service aws --project my-app',
    ],
    flags: {
      from: requiredText('--from <source>', 'a backend, or keytar, python-keyring, napi-keyring or envchain'),
      to: text('--to <backend>', 'the backend to copy to (default: the one that scripts use)'),
      service: repeated('--service <name>', "the tool's service or namespace, which becomes the realm"),
      user: repeated('--user <name>', 'only this user'),
      project: text('--project <name>', "store them as this project's secrets; from a backend, copy this project"),
      env: text('--env <name>', 'store them as secrets of this environment; from a backend, copy only that'),
      fromFile: text('--from-file <file>', "the source's vault file"),
      toFile: text('--to-file <file>', "the destination's vault file"),
      overwrite: toggle('--overwrite', 'replace entries that have another password'),
      switch: notWith(
        toggle('--switch', 'then send the group to the copy, by its section of the config'),
        'user',
        'dryRun',
      ),
      dryRun: toggle('--dry-run', 'tell what would be done'),
    },
    load: async () => (await import('../commands/migrate.js')).migrate,
  }),
  command('clear-clipboard', {
    summary: 'what --clip leaves running, to clear the clipboard',
    examples: ['get --clip ann example.com'],
    hidden: true,
    flags: {},
    load: async () => (await import('../clipboard.js')).clearLater,
  }),
  command('git-credential <operation>', {
    summary: 'act as a git credential helper',
    description: 'A git credential helper: get, store or erase. Its default group is "git".',
    examples: ["git config --global credential.helper '!passwd-keyring git-credential'"],
    flags: {},
    load: async () => (await import('../commands/git-credential.js')).gitCredential,
  }),
  command('docker-credential <operation>', {
    summary: 'act as a Docker credential helper',
    description:
      'What docker-credential-passwd-keyring runs: store, get, erase or list. Its default group is "docker".',
    examples: ['docker-credential list'],
    hidden: true,
    flags: {},
    load: async () => (await import('../commands/docker-credential.js')).dockerCredential,
  }),
];
