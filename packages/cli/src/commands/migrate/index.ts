import { KeyringError, type StoreKeyring } from '@passwd-keyring/auto';
import { locateConfig } from '@passwd-keyring/auto/config';
import { ConfigFile } from '@passwd-keyring/auto/internal';
import memory from '@passwd-keyring/backend-memory';
import { didYouMean } from '@passwd-keyring/input';
import { openSecrets } from '@passwd-keyring/secrets';
import { envOfRealm, isSameStore, isTeamStore } from '@passwd-keyring/secrets/front-end';
import { Option } from 'commander';
import { defineCommand, type OptionsOf, type Parent } from '../../command.js';
import { EXIT, Failure } from '../../failure.js';
import { collect } from '../../flags.js';
import {
  type CommonOptions,
  explainKeyring,
  getKeyring,
  keyringOptions,
  missingFile,
  openToRead,
  openToWrite,
} from '../../keyring.js';
import { muteWarning, pluralize, printRows, quoted, showProgress, tell, warn, warnOfUnused } from '../../output.js';
import { namedProject, openProject } from '../../project.js';
import { kindOf } from '../../vault-files.js';
import { changeConfig, describeSection } from '../config.js';
import { copyBatch, type Result, type Source } from './copy.js';
import { listServices, readServices, TOOLS } from './other-tools.js';

/** Each batch is one save of a vault, and one step of the progress line. */
const BATCH_SIZE = 200;

const declareMigrate = (program: Parent) =>
  defineCommand(program, 'migrate', {
    summary: 'copy entries from another backend or tool',
    description:
      "Copies a group between backends, or takes over another tool's entries. It reads each back, and keeps the source.",
    examples: [
      'migrate --from pwsafe3 --to kwallet --group Work --switch',
      'migrate --from keytar --service my-app --dry-run',
      'migrate --from envchain --service aws --project my-app',
    ],
  })
    .requiredOption('--from <source>', 'a backend, or keytar, python-keyring, napi-keyring or envchain')
    .option('--to <backend>', 'the backend to copy to (default: the one that scripts use)')
    .option('--service <name>', "the tool's service or namespace, which becomes the realm; may be repeated", collect)
    .option('--user <name>', 'only this user; may be repeated', collect)
    .option('--project <name>', "store them as this project's secrets; from a backend, copy this project")
    .option('--env <name>', 'store them as secrets of this environment; from a backend, copy only that')
    .option('--from-file <file>', "the source's vault file")
    .option('--to-file <file>', "the destination's vault file")
    .option('--overwrite', 'replace entries that have another password')
    .addOption(
      new Option('--switch', 'then send the group to the copy, by its section of the config').conflicts([
        'user',
        'dryRun',
      ]),
    )
    .option('--dry-run', 'tell what would be done');

type Options = OptionsOf<typeof declareMigrate>;

/** A file that is named must be the one that is used. */
async function backendForFile(
  backend: string | undefined,
  file: string | undefined,
  flag: string,
  options: CommonOptions,
): Promise<string | undefined> {
  if (file === undefined) return backend;
  if (backend === undefined) return kindOf(file);
  if ((await new ConfigFile(locateConfig(options)).describe(backend)).declared.file) return backend;
  throw new Failure('usage', `${flag} goes with a backend that has a file, and ${backend} has none.`);
}

/** With --project or --env, a tool's entries become project secrets. */
const targetsProject = ({ project, env }: Options): boolean => project !== undefined || env !== undefined;

const sourceTool = ({ from }: Options): string | undefined => TOOLS.find((name) => name === from.toLowerCase());

async function openTool(tool: string, options: Options): Promise<Source & { name: string }> {
  const { service, fromFile, env = 'default' } = options;
  if (!service?.every(Boolean))
    throw new Failure(
      'usage',
      `--from ${tool} needs --service, the name that its entries are stored under. "passwd-keyring groups --from ${tool}" lists them.`,
    );
  if (fromFile !== undefined)
    throw new Failure('usage', `--from-file goes with a backend that has a file, and ${tool} has none.`);
  return readServices(tool, service, { users: options.user, realm: targetsProject(options) ? env : undefined });
}

async function openSource(options: Options): Promise<Source & { name: string; ring?: StoreKeyring }> {
  const { from, service, fromFile, env } = options;
  const tool = sourceTool(options);
  if (tool) return openTool(tool, options);
  if (service !== undefined || from.trim() === '')
    throw new Failure('usage', `--from must be a backend, or with --service one of ${TOOLS.join(', ')}.`);
  const { catalog } = new ConfigFile(locateConfig(options));
  if (!catalog.has(catalog.idOf(from))) {
    throw new Failure('usage', `--from knows no ${quoted(from)}.${didYouMean(from, [...TOOLS, ...catalog.ids])}`);
  }
  const backend = await backendForFile(from, fromFile, '--from-file', options);
  const ring = await getKeyring(keyringOptions({ ...options, backend, file: fromFile }));
  const missing = await missingFile(ring);
  if (missing) throw new Failure('notFound', `There is no vault file at ${missing}.`);
  const name = `the group ${quoted(ring.group)} of ${ring.backend}`;
  const keys = (await ring.list()).filter(({ realm }) => realm === envOfRealm(realm) && realm === (env ?? realm));
  return { name, ring, keys, read: (batch) => ring.getPasswords(batch), extrasOf: ring.store.extras?.of };
}

/** What a copy of the whole group is expected to have, and cannot. */
async function unlistedItems(ring: StoreKeyring | undefined, { user, env }: Options): Promise<Result[]> {
  const names = user === undefined && env === undefined ? await ring?.store.extras?.unlisted() : undefined;
  const reason = 'It is not an entry of this group, so it is not copied.';
  return (names ?? []).sort().map((realm) => ({ user: '', realm, outcome: 'unlisted', reason }));
}

/** The store that scripts use, closed. Listing records it, so that a copy made afterwards is not taken for the group. */
async function currentStore(options: Options): Promise<StoreKeyring | undefined> {
  try {
    const ring = await getKeyring({ ...keyringOptions({ ...options, backend: undefined }), interactive: false });
    await ring.list().catch(() => {});
    await ring.close();
    return ring;
  } catch (error) {
    return error instanceof KeyringError ? undefined : Promise.reject(error);
  }
}

/** Where no destination is named and scripts use the source, it is the store that they would use without it. */
async function nextBestStore(source: string | undefined, options: Options): Promise<string | undefined> {
  const { backend, settings } = await explainKeyring(keyringOptions(options));
  if (source === undefined || backend !== source || options.fromFile !== undefined) return undefined;
  const forbidden = settings.find(({ name }) => name === 'forbid')?.value ?? '';
  const other = await explainKeyring({ ...keyringOptions(options), forbid: `${forbidden} ${source}` });
  return other.isFallback ? undefined : other.backend;
}

function report(results: Result[], destination: string, options: Options): void {
  const count = (...outcomes: Result['outcome'][]): number =>
    results.filter(({ outcome }) => outcomes.includes(outcome)).length;
  printRows(
    options,
    results,
    results.map(({ outcome, user, realm, reason }) => [outcome, user, realm, ...(reason ? [reason] : [])]),
  );
  const copied = pluralize(count('copied', 'overwritten'), 'entry', 'entries');
  tell(
    options.dryRun
      ? `Would copy ${copied} to ${destination}. Nothing was changed.`
      : `Copied ${copied} to ${destination}. The source is unchanged.`,
  );
  const lacking = [
    count('partial') > 0 && `all but the password of ${pluralize(count('partial'), 'more entry', 'more entries')}`,
    count('unlisted') > 0 && pluralize(count('unlisted'), 'unlisted item', 'unlisted items'),
  ].filter(Boolean);
  if (lacking.length > 0) warn(`Keep the source. The copy lacks ${lacking.join(', and ')}.`);
  if (count('skipped') > 0)
    warn(`Skipped ${count('skipped')} that have another password there. --overwrite replaces them.`);
  if (count('failed') === 0) return;
  warn(`${count('failed')} could not be copied.`);
  process.exitCode = EXIT.store;
}

const emptyKeyring = (group: string): Promise<StoreKeyring> => memory.open({ group });

/** Names each link to another project that the copy does not have. */
async function warnOfLinks(source: StoreKeyring, copy: StoreKeyring): Promise<void> {
  const { group: project } = source;
  async function linksIn(ring: StoreKeyring): Promise<string[]> {
    const keyring = (group: string): Promise<StoreKeyring> =>
      group === project ? Promise.resolve(ring) : emptyKeyring(group);
    const secrets = await (await openSecrets({ project, keyring })).overview();
    return secrets.flatMap(({ name, env, links }) =>
      links
        .filter((link) => link.project !== project)
        .map((link) => `${name} (${env}) to ${link.name} of the project ${link.project}`),
    );
  }
  const wanted = await linksIn(source).catch(() => []);
  const kept = wanted.length > 0 ? await linksIn(copy) : [];
  for (const link of wanted.filter((each) => !kept.includes(each)))
    warn(`The link from ${link} does not hold in ${copy.backend}, which does not have the other secret.`);
}

/** Sends the group to the copy, for the command and every script. */
async function switchTo(ring: StoreKeyring, options: Options): Promise<void> {
  const section = { group: ring.group };
  const { app } = options;
  const { file } = await changeConfig(options, async (config) => {
    if (app !== undefined) config.copyOptions(ring.backend, { app }, section);
    await config.set(section, 'force', ring.backend);
    config.unset(section, 'prefer');
    if (options.toFile !== undefined) await config.set(section, `${ring.backend}.file`, options.toFile);
  });
  tell(`The group ${quoted(ring.group)} now uses ${ring.backend}, by ${describeSection(file, section)}.`);
  // The record follows at once, so that the next script is not warned of a move that was meant.
  muteWarning('PASSWD_KEYRING_STORE');
  await currentStore(options);
  const { settings } = await explainKeyring(keyringOptions({ ...options, backend: undefined }));
  const force = settings.find(({ name }) => name === 'force');
  if (force && force.source in process.env) warn(`${force.source} is set, and overrules that. Unset it.`);
}

async function migrate(given: Options): Promise<void> {
  // They would advise the very command that is running.
  muteWarning('PASSWD_KEYRING_MISPLACED');
  if (given.switch && given.env !== undefined && !sourceTool(given)) {
    throw new Failure('usage', '--switch moves the whole group, so it cannot go with --env.');
  }
  // --env alone means the project that applies here.
  const group = namedProject(given) ?? (targetsProject(given) ? (await openProject(given)).project : undefined);
  const options = { ...given, group };
  if (options.to !== undefined) warnOfUnused({ backend: options.backend }, '--to names the destination');
  const source = await openSource(options);
  const keys = source.keys.filter(({ user }) => options.user?.includes(user) ?? true);
  const unlisted = await unlistedItems(source.ring, options);
  if (keys.length === 0) {
    const [first] = unlisted;
    const more = first
      ? ` It holds ${unlisted.length} more that cannot be copied, such as ${quoted(first.realm)}.`
      : '';
    throw new Failure(
      'notFound',
      `There are no entries in ${source.name}.${more} "passwd-keyring groups --from ${options.from}" lists what is there.`,
    );
  }
  for (const user of options.user ?? [])
    if (!keys.some((key) => key.user === user)) warn(`There is no ${quoted(user)} in ${source.name}.`);
  const { toFile } = options;
  const named = await backendForFile(options.to ?? options.backend, toFile, '--to-file', options);
  const backend = named ?? (await nextBestStore(source.ring?.backend, options));
  const ring = await openToWrite(
    { ...options, backend, file: toFile, isSwitching: options.switch },
    { mayOffer: !options.dryRun },
  );
  if (isSameStore(ring, source.ring)) {
    throw new Failure('usage', `${ring.backend} is both the source and the destination. Choose another with --to.`);
  }

  const usual = options.dryRun ? undefined : await currentStore(options);
  const { overwrite, dryRun, env } = options;
  const isForTeam = isTeamStore(ring);
  /** Where a link to another project leads: to the secret that scripts will use, unless this is a mere copy or a team's. */
  function open(other: string): Promise<StoreKeyring> {
    if (isForTeam && other === 'global') return emptyKeyring(other);
    const where = options.switch && !isForTeam ? { backend: undefined } : { backend: ring.backend, file: toFile };
    return openToWrite({ ...options, group: other, ...where });
  }
  const destination = { ring, open, overwrite, dryRun, env };
  const results: Result[] = [];
  try {
    for (let at = 0; at < keys.length; at += BATCH_SIZE) {
      results.push(...(await copyBatch(keys.slice(at, at + BATCH_SIZE), source, destination)));
      showProgress(`${results.length} of ${keys.length}`);
    }
  } finally {
    showProgress('');
  }
  report([...results, ...unlisted], ring.backend, options);
  if (sourceTool(options) === 'envchain' && !targetsProject(options)) {
    tell(
      'They are ordinary entries, which "run" does not look at. With --project, they become secrets of that project.',
    );
  }
  if (isForTeam && source.ring) await warnOfLinks(source.ring, ring);
  if (options.switch) {
    if (results.every(({ outcome }) => outcome !== 'failed' && outcome !== 'skipped')) return switchTo(ring, options);
    throw new Failure('store', 'The group was not switched, since the copy is not whole.');
  }
  if (options.dryRun || backend === undefined || isSameStore(ring, usual)) return;
  tell('Scripts do not use the copy yet. To send the group to it, run this again with --switch.');
}

const declareGroups = (program: Parent) =>
  defineCommand(program, 'groups', {
    summary: "list a store's groups, or another tool's services",
    examples: ['groups', 'groups --from pwsafe3', 'groups --from keytar'],
  })
    .option('--from <source>', 'a backend or a tool, as for migrate (default: the store that scripts use)')
    .option('--from-file <file>', "the source's vault file");

async function groupsIn(options: OptionsOf<typeof declareGroups>): Promise<{ names: string[]; source: string }> {
  const { from = options.backend, fromFile: file } = options;
  const tool = TOOLS.find((name) => name === from?.toLowerCase());
  if (tool) {
    warnOfUnused({ fromFile: file }, `${tool} has no file`);
    return { names: await listServices(tool), source: tool };
  }
  const ring = await openToRead({
    ...options,
    backend: await backendForFile(from, file, '--from-file', options),
    file,
  });
  const missing = await missingFile(ring);
  if (missing) throw new Failure('notFound', `There is no vault file at ${missing}.`);
  if (!ring.store.groups) throw new Failure('usage', `${ring.backend} cannot list its groups.`);
  return { names: await ring.store.groups(), source: ring.backend };
}

export function addCommands(program: Parent): void {
  declareGroups(program).action(async (options) => {
    const { names, source } = await groupsIn(options);
    printRows(
      options,
      names,
      names.map((name) => [name]),
    );
    tell(
      `Found ${names.length} in ${source}.${options.from ? '' : ' For another backend, or a tool such as keytar, give --from.'}`,
    );
  });
  declareMigrate(program).action(migrate);
}
