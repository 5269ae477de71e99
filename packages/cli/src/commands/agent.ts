// The commands over what the agent holds in memory: master passwords, one-time values and the cache.

import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { askAgent, type DerivedKey, type Held, ON_KEY } from '@passwd-keyring/agent';
import { holdOnce, serveAgent, startAgent } from '@passwd-keyring/agent/server';
import { expandHome } from '@passwd-keyring/files';
import { parseDuration } from '@passwd-keyring/secrets';
import { realFileOf } from '@passwd-keyring/vault-file/location';
import { defineCommand, type Parent } from '../command.js';
import { Failure } from '../failure.js';
import { wholeNumber } from '../flags.js';
import { readSecret } from '../input.js';
import type { CommonOptions } from '../keyring.js';
import { pluralize, printData, printRows, tell } from '../output.js';
import { defineProjectCommand, describeScope, openProject } from '../project.js';
import { loadVaultModule, locateVault } from '../vault-files.js';

const notRunning = (): Failure => new Failure('notFound', 'No agent is running.');
const until = (ttl: number): string => `until ${new Date(Date.now() + ttl).toLocaleString()}`;

const ensureAgent = (): Promise<void> =>
  startAgent([realpathSync(process.argv[1] ?? ''), 'agent', 'start', '--foreground']);

function printHeld(
  options: CommonOptions,
  rows: (Omit<Held, 'id'> & Record<string, unknown>)[],
  ifEmpty: string,
): void {
  const all = rows.map((row) => ({ ...row, expiresAt: new Date(row.expiresAt).toISOString() }));
  printRows(
    options,
    all,
    all.map((row) => Object.values(row).map(String)),
    ifEmpty,
  );
}

const noSuchValue = (): Failure =>
  new Failure('notFound', 'There is no such value. It was read, destroyed or never made, or its time ran out.');

function addLockCommands(program: Parent): void {
  defineCommand(program, 'unlock [file]', {
    summary: "type a vault file's master password once, for all scripts",
    examples: ['unlock --ttl 8h'],
  })
    .option('--ttl <duration>', 'how long it is kept, such as 30m or 8h', '1h')
    .option('--key-file <file>', "a KeePass database's key file")
    .action(async (file, options) => {
      const ttl = parseDuration(options.ttl);
      const { kind, settings } = await locateVault(options, file);
      let value = '';
      const asking = new AbortController();
      async function masterPassword(vault: { file: string }): Promise<string> {
        value = await readSecret(`Master password for ${vault.file}: `, { signal: asking.signal });
        return value;
      }
      let key: DerivedKey | undefined;
      function onKey(derived: DerivedKey): void {
        key = derived;
      }
      // The agent gets only a password that has opened the vault.
      const opening = { ...settings, masterPassword, [ON_KEY]: onKey };
      const { openVault } = await loadVaultModule(kind);
      // A question that has timed out would keep the process alive.
      const vault = await openVault(opening).finally(() => asking.abort());
      const id = await realFileOf(vault.file);
      await ensureAgent();
      await askAgent('put', { space: 'vault', id, value, ttl });
      if (key) await askAgent('putKey', { id, key });
      tell(`Unlocked ${vault.file} ${until(ttl)}.`);
    });

  defineCommand(program, 'lock [file]', {
    summary: 'forget master passwords, and the cache',
    examples: ['lock'],
  }).action(async (file, options) => {
    const id = file && (await realFileOf(resolve(expandHome(file))));
    const count = await askAgent('remove', { space: 'vault', id });
    // What was read from a vault must not outlast its lock.
    await askAgent('remove', { space: 'cache' });
    printData(options, { locked: count ?? 0 });
    tell(`Locked ${pluralize(count ?? 0, 'vault file')}.`);
  });
}

function addOnceCommands(program: Parent): void {
  const once = defineCommand(program, 'once', {
    summary: 'share a value that is deleted after it is read',
    examples: ['once create --ttl 5m'],
  });

  defineCommand(once, 'create', {
    summary: 'take a value from a prompt or standard input, and print its id',
    examples: ['once create --reads 2'],
  })
    .option('--ttl <duration>', 'how long it is kept, such as 30m or 8h', '10m')
    .option('--reads <n>', 'how many times it can be read', wholeNumber(1, 1e6), 1)
    .action(async (options) => {
      const ttl = parseDuration(options.ttl);
      const value = await readSecret('Value: ');
      await ensureAgent();
      const id = await holdOnce(value, { ttl, reads: options.reads });
      printData(options, { id }, id);
      tell(`It can be read ${pluralize(options.reads, 'time')}, ${until(ttl)}.`);
    });

  defineCommand(once, 'read <id>', {
    summary: 'print a value, and use up one read',
    examples: ['once read "$id"'],
  }).action(async (id, options) => {
    const value = await askAgent('take', { space: 'once', id });
    if (typeof value !== 'string') throw noSuchValue();
    printData(options, { value }, value);
  });

  defineCommand(once, 'list', {
    summary: 'list the ids that can still be read',
    examples: ['once list'],
  }).action(async (options) => {
    const values = (await askAgent('list', { space: 'once' })) ?? [];
    printHeld(
      options,
      values.map((held) => ({ ...held })),
      'No one-time values. Make one with "passwd-keyring once create".',
    );
  });

  defineCommand(once, 'clear <id>', {
    summary: 'delete a value before it is read',
    examples: ['once clear "$id"'],
  }).action(async (id) => {
    if (!(await askAgent('remove', { space: 'once', id }))) throw noSuchValue();
  });
}

function addCacheCommands(program: Parent): void {
  const cache = defineCommand(program, 'cache', {
    summary: "keep a project's secrets in memory, so that reading them needs no store",
    examples: ['cache warm'],
  });

  defineProjectCommand(cache, 'warm', {
    summary: "load the project's secrets into the cache",
    examples: ['cache warm --ttl 1h'],
  })
    .option('--ttl <duration>', 'how long it is kept, such as 30m or 8h', '15m')
    .action(async (options) => {
      const ttl = parseDuration(options.ttl);
      const secrets = await openProject(options);
      await ensureAgent();
      const cached = await secrets.warmCache(ttl);
      printData(options, { cached });
      tell(`Cached ${pluralize(cached, 'secret')} of ${describeScope(secrets)} ${until(ttl)}.`);
    });

  defineCommand(cache, 'status', {
    summary: 'list what is cached',
    examples: ['cache status'],
  }).action(async (options) => {
    const scopes = ((await askAgent('list', { space: 'cache' })) ?? []).map(({ id, expiresAt }) => {
      const [project, env, backend] = JSON.parse(id);
      return { project, env, backend, expiresAt };
    });
    printHeld(options, scopes, 'Nothing is cached. "passwd-keyring cache warm" caches a project.');
  });

  defineCommand(cache, 'clear', {
    summary: 'empty the cache',
    examples: ['cache clear'],
  }).action(async (options) => {
    const cleared = await askAgent('remove', { space: 'cache' });
    printData(options, { cleared: cleared ?? 0 });
  });
}

function addAgentCommands(program: Parent): void {
  const agent = defineCommand(program, 'agent', {
    summary: 'control the background process behind unlock, once and cache',
    examples: ['agent status'],
  });

  defineCommand(agent, 'start', {
    summary: 'start the agent, if it is not running',
    examples: ['agent start'],
  })
    .option('--foreground', 'run it in this process, as for a service manager')
    .action(async (options) => {
      if (options.foreground) await serveAgent();
      else await ensureAgent();
      const { pid } = (await askAgent('status', {})) ?? {};
      printData(options, { pid });
      tell(`The agent is running (pid ${pid}).`);
    });

  defineCommand(agent, 'status', {
    summary: 'count what the agent holds',
    examples: ['agent status'],
  }).action(async (options) => {
    const { pid, held } = (await askAgent('status', {})) ?? {};
    if (!held) throw notRunning();
    printData(options, { pid, ...held }, [
      `pid: ${pid}`,
      `unlocked vaults: ${held.vault}`,
      `one-time values: ${held.once}`,
      `cached scopes: ${held.cache}`,
    ]);
  });

  defineCommand(agent, 'stop', {
    summary: 'stop the agent, which forgets all that it holds',
    examples: ['agent stop'],
  }).action(async () => {
    if ((await askAgent('stop', {})) === undefined) throw notRunning();
    tell('The agent has stopped, and all that it held is gone.');
  });
}

export function addCommands(program: Parent): void {
  addLockCommands(program);
  addOnceCommands(program);
  addCacheCommands(program);
  addAgentCommands(program);
}
