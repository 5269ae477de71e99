import { command, type Definition, group } from '../define.js';
import { choice, negation, notWith, repeated, text, toggle, wholeNumber, withDefault } from '../flags.js';
import { FORMATS, PROJECT, PROVIDERS, SHAPE } from './shared-flags.js';

const STRICT = toggle('--strict', 'exit with status 1 for a warning too');

/** These are under `secret`. */
export const UPKEEP_OF_SECRETS: Definition[] = [
  command('health', {
    summary: 'report what is expired, stale, missing or oddly used',
    examples: ['secret health --strict'],
    flags: {
      ...PROJECT,
      since: text('--since <duration>', 'how far back to look for odd use (default: 7d)'),
      strict: STRICT,
    },
    load: async () => (await import('../commands/upkeep.js')).health,
  }),
  command('validate [name]', {
    summary: 'ask the issuer whether a key still works',
    examples: ['secret validate --all'],
    flags: {
      ...PROJECT,
      all: notWith(toggle('--all', 'all of them'), 'provider', 'url', 'header'),
      provider: choice('--provider <name>', 'who issued it', PROVIDERS),
      url: text('--url <url>', 'send the key to this URL, as a bearer token'),
      header: text('--header <name>', 'send the key in this header, in place of Authorization'),
      allow: repeated('--allow <name=url>', "consent to one of the project file's checks"),
      timeout: withDefault(text('--timeout <duration>', 'how long to wait for each answer'), '10s'),
    },
    load: async () => (await import('../commands/upkeep.js')).validate,
  }),
  command('rotate <name>', {
    summary: 'give a secret a new random value, and keep the old one for --undo',
    examples: ['secret rotate SESSION_KEY'],
    flags: {
      ...PROJECT,
      format: choice('--format <format>', 'give it this rotation format first', FORMATS),
      ...SHAPE,
      undo: notWith(toggle('--undo', 'bring back the previous value'), 'format', 'length', 'prefix'),
    },
    load: async () => (await import('../commands/upkeep.js')).rotate,
  }),
];

const HOOK_COMMANDS: Definition[] = [
  command('add [id]', {
    summary: 'add a hook: a command to run, a URL to call or a signal to send',
    examples: ["hook add reload --name 'DB_*' --exec 'docker compose restart'"],
    flags: {
      exec: text('--exec <command>', 'run this in the shell, in this folder'),
      url: text('--url <url>', 'POST the event here'),
      pid: wholeNumber('--pid <id>', 'signal this process', 1, 2 ** 31 - 1),
      signal: text('--signal <name>', 'with this signal (default: SIGHUP)'),
      on: choice('--on <action>', 'only on a write, or only on a clear (default: both)', ['write', 'clear']),
      name: text('--name <glob>', 'only for this name, or names that match'),
      tag: text('--tag <tag>', 'only for secrets with this tag'),
      project: text('--project <name>', 'only in this project'),
      env: text('--env <name>', 'only in this environment'),
      timeout: text('--timeout <duration>', 'stop it after this long (default: 30s)'),
    },
    load: async () => (await import('../commands/hook.js')).add,
  }),
  command('list', {
    summary: 'list the hooks',
    examples: ['hook list --project my-app'],
    flags: {
      project: text('--project <name>', 'only those that fire in this project'),
      env: text('--env <name>', 'only those that fire in this environment'),
    },
    load: async () => (await import('../commands/hook.js')).list,
  }),
  command('remove <id>', {
    summary: 'remove a hook',
    examples: ['hook remove reload'],
    flags: {},
    load: async () => (await import('../commands/hook.js')).remove,
  }),
  command('enable <id>', {
    summary: 'turn a hook on',
    examples: ['hook enable reload'],
    flags: {},
    load: async () => (await import('../commands/hook.js')).enable,
  }),
  command('disable <id>', {
    summary: 'turn a hook off',
    examples: ['hook disable reload'],
    flags: {},
    load: async () => (await import('../commands/hook.js')).disable,
  }),
  command('test <id>', {
    summary: 'run a hook now, and show its output',
    examples: ['hook test reload'],
    flags: {},
    load: async () => (await import('../commands/hook.js')).test,
  }),
];

export const UPKEEP_COMMANDS: Definition[] = [
  command('watch', {
    summary: "keep reporting changes in a project's health",
    examples: ['watch --auto-rotate --interval 1h'],
    flags: {
      ...PROJECT,
      once: toggle('--once', 'look once, and exit as "secret health" does'),
      interval: withDefault(text('--interval <duration>', 'the time between checks'), '1m'),
      autoRotate: toggle('--auto-rotate', 'rotate those that have a rotation format, once they are stale'),
      strict: STRICT,
    },
    load: async () => (await import('../commands/upkeep.js')).watch,
  }),
  group('hook', { summary: 'act when a secret is written or cleared', examples: ['hook list'] }, HOOK_COMMANDS),
  command('status', {
    summary: "open a live page about a project's secrets",
    examples: ['status --no-open'],
    flags: {
      ...PROJECT,
      port: wholeNumber('--port <n>', 'its port on loopback (default: a free one)', 0, 65535),
      open: negation('--no-open', 'only print its address'),
    },
    load: async () => (await import('../commands/status.js')).status,
  }),
];
