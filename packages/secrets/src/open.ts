import { type Keyring, KeyringError } from '@passwd-keyring/api';
import { NEEDS_A_STORE } from '@passwd-keyring/api/internal';
import { getKeyring, type KeyringOptions } from '@passwd-keyring/auto';
import { attempt } from '@passwd-keyring/files';
import { checkAddress } from './model/address.js';
import { failure } from './model/errors.js';
import { DEFAULT_ENV, GLOBAL, type VariableOptions } from './model/types.js';
import { checkDeclared, chooseEnv } from './project/environment.js';
import { PROJECT_FILE, type ProjectFile, readProjectFile } from './project/file.js';
import { Manifest } from './project/manifest.js';
import { allowProject, isManifestTrusted, isTrusted } from './project/trust.js';
import { Scope } from './read/scope.js';
import { SecretStore } from './read/store.js';
import { dereference, injectVariables, parseReference, textOf, type Variables } from './read/variables.js';
import { Secrets, sourceOf } from './secrets.js';
import { Writer } from './write/writer.js';

/** Groups that fill up by other means, so that even an empty one is not free to claim. */
const RESERVED = [GLOBAL, 'git', 'docker', 'Passwd::Keyring passwords'];

/** Any other option goes to `getKeyring`. */
export interface SecretsOptions extends KeyringOptions {
  /** By default `PASSWD_KEYRING_PROJECT`, the project file's, and then `global`. */
  project?: string | undefined;
  env?: string | undefined;
  /** Where to start looking for the project file. */
  cwd?: string | undefined;
  /** Opens a group's keyring, in place of `getKeyring`. */
  keyring?: ((group: string) => Promise<Keyring>) | undefined;
}

const storeFor = ({ project, env, cwd, keyring, ...options }: SecretsOptions, own?: string): SecretStore =>
  new SecretStore(keyring ?? ((group) => getKeyring({ ...options, group, [NEEDS_A_STORE]: true })), own);

/** A server may let this user read secrets that it does not let them list. */
function mayHaveSecrets(store: SecretStore, project: string): Promise<boolean> {
  return store.addresses(project).then(
    (addresses) => addresses.length > 0,
    (error: unknown) => (error instanceof KeyringError && error.code === 'DENIED') || Promise.reject(error),
  );
}

/** What an untrusted file would get by its own say. A project that has nothing in it is nobody's. */
async function claimedBy(file: ProjectFile, chosenEnv: string, store: SecretStore): Promise<string | undefined> {
  const { project } = file;
  if (RESERVED.includes(project) || (await mayHaveSecrets(store, project)))
    return `the secrets of the project ${JSON.stringify(project)}`;
  if (chosenEnv === DEFAULT_ENV || file.global === false) return undefined;
  const reachesGlobal = (await store.addresses(GLOBAL, [chosenEnv])).some(({ env }) => env === chosenEnv);
  return reachesGlobal ? `the global secrets of the environment ${JSON.stringify(chosenEnv)}` : undefined;
}

/** Storing a project's first secret from a folder is the user's consent. */
async function checkClaim(file: ProjectFile, chosenEnv: string, store: SecretStore): Promise<void> {
  const claimed = await claimedBy(file, chosenEnv, store);
  if (claimed === undefined) return;
  throw failure(
    'DENIED',
    `The ${PROJECT_FILE} in ${file.folder} asks for ${claimed}, and that folder is not trusted yet.`,
    'If it is yours, run "passwd-keyring secret trust" there.',
  );
}

export const openSecrets = (options: SecretsOptions = {}): Promise<Secrets> => openFor(options, { isEnvAFlag: false });

/** With `isEnvAFlag`, a person typed the environment, and is told if it has nothing to read. */
export async function openFor(
  options: SecretsOptions,
  { isEnvAFlag, openStore }: { isEnvAFlag: boolean; openStore?: SecretStore },
): Promise<Secrets> {
  const cwd = options.cwd ?? attempt(() => process.cwd(), 'ENOENT');
  if (cwd === undefined)
    throw failure('CONFIG', 'The working folder has been deleted, so its project is not known.', 'Change to another.');
  const nearest = readProjectFile(cwd);
  const named = options.project ?? (process.env.PASSWD_KEYRING_PROJECT || undefined);
  // Another project's file has no say here.
  const file = named === undefined || named === nearest?.project ? nearest : undefined;
  const { env, reason } = chooseEnv(options.env, file);
  const { project } = checkAddress({ project: named ?? file?.project ?? GLOBAL, env, name: '_' });

  const isEnvNamed = options.env !== undefined || Boolean(process.env.PASSWD_KEYRING_ENV);
  // A page that follows the file would otherwise be warned every few seconds.
  if (isEnvNamed || !openStore) checkDeclared(file, env, !isEnvNamed);

  const store = openStore ?? storeFor(options, project);
  const claim = named === undefined && file && !isTrusted(file) ? file : undefined;
  try {
    if (claim) await checkClaim(claim, env === chooseEnv(options.env, undefined).env ? DEFAULT_ENV : env, store);
  } catch (error) {
    if (!openStore) await store.close().catch(() => {});
    throw error;
  }
  const manifest = new Manifest(file, { project, env }, file?.secrets !== undefined && isManifestTrusted(file));
  return new Secrets({
    store,
    scope: new Scope(store, { project, env, manifest, warnsOfEmptyEnv: isEnvAFlag && !file?.environments }),
    envReason: reason,
    isEnvNamed,
    writer: new Writer(store, () => void (claim && allowProject(claim))),
    reopen: () => openFor({ ...options, cwd }, { isEnvAFlag: false, openStore: store }),
  });
}

/** Puts the secrets into `process.env`, and closes their store. */
export async function injectFrom(secrets: Secrets, options: VariableOptions): Promise<Variables> {
  return injectVariables(sourceOf(secrets), options).finally(() => secrets.close());
}

/** Puts the secrets into `process.env`, and resolves the references there. Resolves to the names that it set. */
export async function inject(options: SecretsOptions & VariableOptions = {}): Promise<string[]> {
  const { only, tag, override, ...rest } = options;
  const { values } = await injectFrom(await openSecrets(rest), { only, tag, override });
  return [...values.keys()];
}

/** The value of `keyring://group/realm/user`. One that is missing or expired is an error. */
export async function resolve(url: string | URL, options: SecretsOptions = {}): Promise<string> {
  const store = storeFor(options);
  return (await dereference(store, [parseReference(url)]).finally(() => store.close())).map(textOf).join('');
}
