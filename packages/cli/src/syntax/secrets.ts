import { command, type Definition, group } from '../define.js';
import { choice, date, notWith, repeated, text, toggle, wholeNumber } from '../flags.js';
import { CLIP, FORMATS, ONLY, PROJECT, PROVIDERS, SHAPE } from './shared-flags.js';
import { UPKEEP_OF_SECRETS } from './upkeep.js';

const LABELS = { tag: repeated('--tag <tag>', 'a tag'), description: text('--description <text>', 'what it is for') };

const LIFETIME = {
  ttl: text('--ttl <duration>', 'how long each value lasts, such as 90d, or "never"'),
  expires: notWith(date('--expires <date>', 'when this value expires, such as 2030-01-31'), 'ttl'),
};

const UPKEEP = {
  rotationFormat: choice('--rotation-format <format>', 'let it be regenerated in this format', [...FORMATS, 'none']),
  rotationLength: wholeNumber('--rotation-length <n>', 'the length of those values', 8, 4096),
  rotationPrefix: text('--rotation-prefix <text>', 'what they begin with'),
  provider: choice('--provider <name>', 'who issued it, for validate', [...PROVIDERS, 'none']),
};

const TO_FILE = {
  output: text('-o, --output <file>', 'write it to a private file'),
  overwrite: toggle('--overwrite', 'replace that file if it exists'),
};

const PASSPHRASE = text(
  '--passphrase-file <file>',
  'where the passphrase is (default: PASSWD_KEYRING_PASSPHRASE, a prompt, or standard input)',
);

const SEALING = {
  ...TO_FILE,
  recipient: notWith(
    repeated('-r, --recipient <key>', 'an age public key, in place of a passphrase'),
    'passphraseFile',
  ),
  passphraseFile: PASSPHRASE,
};

const UNSEALING = {
  identity: repeated('-i, --identity <file>', 'an age key file'),
  passphraseFile: PASSPHRASE,
  overwrite: toggle('--overwrite', 'replace those that have another value'),
};

const DRY_RUN = toggle('--dry-run', 'tell what would be done');

const SECRET_COMMANDS: Definition[] = [
  command('set <name>', {
    summary: 'store a secret, from a hidden prompt or standard input',
    hint: 'The value is never an argument: type it at the prompt, or pipe it in.',
    examples: ['secret set API_KEY --env production --ttl 90d'],
    flags: { ...PROJECT, ...LABELS, ...LIFETIME, ...UPKEEP, bytes: toggle('--bytes', 'store standard input as it is') },
    load: async () => (await import('../commands/secret.js')).set,
  }),
  command('get <name>', {
    summary: "print a secret's value",
    examples: ['secret get API_KEY'],
    flags: { ...PROJECT, clip: CLIP },
    load: async () => (await import('../commands/secret.js')).get,
  }),
  command('clear <name>', {
    summary: "remove a secret's value in one environment",
    examples: ['secret clear API_KEY --env staging'],
    flags: PROJECT,
    load: async () => (await import('../commands/secret.js')).clear,
  }),
  command('list [glob]', {
    summary: 'list the secrets, without their values',
    examples: ["secret list 'DB_*' --stale"],
    flags: {
      ...PROJECT,
      glob: text('--glob <pattern>', 'only names that match'),
      tag: text('--tag <tag>', 'only those with this tag'),
      expired: toggle('--expired', 'only expired ones'),
      stale: toggle('--stale', 'only those past 75% of their life'),
    },
    load: async () => (await import('../commands/secret.js')).list,
  }),
  command('inspect <name>', {
    summary: "show a secret's details, without its value",
    examples: ['secret inspect API_KEY'],
    flags: PROJECT,
    load: async () => (await import('../commands/secret.js')).inspect,
  }),
  command('update <name>', {
    summary: "change a secret's tags, description, rotation format or provider",
    examples: ['secret update KEY --rotation-format hex'],
    flags: { ...PROJECT, ...LABELS, ...UPKEEP },
    load: async () => (await import('../commands/secret.js')).update,
  }),
  command('rename <name> <new-name>', {
    summary: 'give a secret another name, with its links and details',
    examples: ['secret rename DB_URL DATABASE_URL'],
    flags: PROJECT,
    load: async () => (await import('../commands/secret.js')).rename,
  }),
  command('generate [name]', {
    summary: 'store a random value under a name, or with no name print it',
    examples: ['secret generate API_KEY --format api-key --prefix sk_'],
    flags: {
      ...PROJECT,
      ...LABELS,
      ...LIFETIME,
      format: choice('--format <format>', 'its kind (default: password)', FORMATS),
      ...SHAPE,
      rotatable: toggle('--rotatable', 'let it be regenerated in the same format'),
      overwrite: toggle('--overwrite', 'replace a value that is there'),
    },
    load: async () => (await import('../commands/secret.js')).generate,
  }),
  command('init [name]', {
    summary: 'make this folder a project, by writing .passwd-keyring.json',
    examples: ['secret init my-app'],
    flags: {
      project: text('--project <name>', "the project (default: the folder's name)"),
      env: text('--env <name>', "the project's default environment"),
    },
    load: async () => (await import('../commands/project-file.js')).init,
  }),
  command('trust', {
    summary: 'let a cloned folder use your secrets of the project that it names',
    examples: ['secret trust'],
    flags: {
      project: text('--project <name>', 'only if the file names this project'),
      env: text('--env <name>', 'has no effect: a folder is trusted with every environment'),
    },
    load: async () => (await import('../commands/project-file.js')).trust,
  }),
  command('env', {
    summary: 'tell which environment applies, and why',
    examples: ['secret env'],
    flags: PROJECT,
    load: async () => (await import('../commands/project-file.js')).env,
  }),
  command('check', {
    summary: 'report what is missing, expired or stale',
    examples: ['secret check --env production'],
    flags: PROJECT,
    load: async () => (await import('../commands/secret.js')).check,
  }),
  command('import <file>', {
    summary: "store a .env file's values",
    examples: ['secret import .env --dry-run'],
    flags: {
      ...PROJECT,
      ...LABELS,
      ...LIFETIME,
      only: ONLY,
      syntax: choice('--syntax <program>', 'the program that the file was written for', ['dotenv', 'compose', 'shell']),
      encoding: text('--encoding <name>', 'what it was saved in, such as windows-1251'),
      skipExisting: toggle('--skip-existing', 'keep the values that are there'),
      dryRun: DRY_RUN,
    },
    load: async () => (await import('../commands/env-files.js')).importFile,
  }),
  command('export', {
    summary: 'print all secrets with their values',
    examples: ['secret export --format shell'],
    flags: {
      ...PROJECT,
      ...TO_FILE,
      format: choice('--format <format>', 'the kind of file (default: dotenv)', ['dotenv', 'json', 'shell']),
      syntax: choice('--syntax <program>', 'the one program that a dotenv file is for', ['dotenv', 'compose']),
      only: ONLY,
      tag: text('--tag <tag>', 'only those with this tag'),
    },
    load: async () => (await import('../commands/env-files.js')).exportAll,
  }),
  command('link <name> [target]', {
    summary: 'keep the same value under a second name, project or environment',
    examples: ['secret link API_KEY --to-project worker'],
    flags: {
      ...PROJECT,
      toProject: text('--to-project <name>', "the target's project"),
      toEnv: text('--to-env <name>', "the target's environment"),
      overwrite: toggle('--overwrite', "replace the target's own value"),
    },
    load: async () => (await import('../commands/secret.js')).link,
  }),
  command('unlink <name>', {
    summary: 'stop a secret from following those that it is linked to',
    examples: ['secret unlink API_KEY'],
    flags: PROJECT,
    load: async () => (await import('../commands/secret.js')).unlink,
  }),
  command('share <names...>', {
    summary: 'encrypt some secrets to a file, for another person',
    examples: ['secret share API_KEY -r age1… -o key.age'],
    flags: { ...PROJECT, ...SEALING },
    load: async () => (await import('../commands/bundles.js')).share,
  }),
  command('receive <file>', {
    summary: 'store the secrets from a file that "secret share" made',
    examples: ['secret receive key.age -i ~/age.key'],
    flags: { ...PROJECT, ...UNSEALING, dryRun: DRY_RUN },
    load: async () => (await import('../commands/bundles.js')).receive,
  }),
];

export const PROJECT_COMMANDS: Definition[] = [
  command('run <command...>', {
    summary: "run a program with the project's secrets as variables",
    description:
      "Runs a program with the project's secrets as variables. Without the --, a flag that is listed below is taken as run's own, even after the command.",
    usage: '-- <command...>',
    examples: ['run --only API_KEY -- npm run dev'],
    flags: { ...PROJECT, only: ONLY, override: toggle('--override', 'replace variables that are already set') },
    load: async () => (await import('../commands/run.js')).run,
  }),
  group('secret', { summary: "work on a project's secrets", examples: ['secret import .env'] }, [
    ...SECRET_COMMANDS,
    ...UPKEEP_OF_SECRETS,
  ]),
  command('backup', {
    summary: 'encrypt a whole group or project to a file',
    examples: ['backup --project my-app -o my-app.age'],
    flags: {
      project: PROJECT.project,
      env: text('--env <name>', 'only this environment (default: all of them)'),
      ...SEALING,
    },
    load: async () => (await import('../commands/bundles.js')).backup,
  }),
  command('restore <file>', {
    summary: 'store the entries of a backup',
    examples: ['restore my-app.age'],
    flags: {
      project: text('--project <name>', 'the project to restore to (default: the one that was backed up)'),
      env: text('--env <name>', 'only this environment (default: all of them)'),
      ...UNSEALING,
    },
    load: async () => (await import('../commands/bundles.js')).restore,
  }),
  command('audit', {
    summary: 'show the log of what was done to secrets',
    examples: ["audit --name 'DB_*' --since 7d"],
    flags: {
      project: text('--project <name>', 'only this project'),
      env: text('--env <name>', 'only this environment'),
      name: text('--name <glob>', 'only these secrets'),
      action: choice('--action <action>', 'only this kind of event', [
        'read',
        'write',
        'clear',
        'validate',
        'hook',
        'mcp',
      ]),
      since: text('--since <duration>', 'only events this recent, such as 7d'),
      limit: wholeNumber('--limit <n>', 'only this many, the newest', 1, 1e6),
      anomalies: toggle('--anomalies', 'report bursts and unusual hours'),
    },
    load: async () => (await import('../commands/audit.js')).audit,
  }),
];
