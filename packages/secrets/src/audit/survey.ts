// A project in all its environments at once, for the status page. It has no value in it.
import { idOfAddress } from '../model/address.js';
import { infoOf, type Secret } from '../model/metadata.js';
import { type Address, DEFAULT_ENV, GLOBAL, type Problem, type SecretInfo } from '../model/types.js';
import { whyNotDeclared } from '../project/file.js';
import type { Manifest } from '../project/manifest.js';
import { type Secrets, sourceOf } from '../secrets.js';
import {
  anomaliesOf,
  describeAnomaly,
  type HealthFinding,
  NOT_TEXT,
  notTextAmong,
  problemsOf,
  teamHealthOf,
} from './health.js';

/** However little of its life is used, a secret that ends within this is worth a look. */
const SOON_MS = 86_400_000;

export interface Finding {
  problem: HealthFinding['problem'] | 'expiring' | 'unpushed';
  level: HealthFinding['level'];
  name: string;
  project: string;
  /** None where it is about the whole project. */
  env: string | undefined;
  /** A sentence, which `time` ends if there is one. */
  text: string;
  time?: number | undefined;
  /** The arguments of the command that mends it, those that are not flags, and where it has to be run. */
  remedy: { command: string[]; operand?: string; folder?: string | undefined };
}

/** What a program would get for one name in one environment. */
export interface Cell {
  source: 'own' | 'default' | 'global' | 'file default' | 'template' | 'none';
  isEmpty: boolean;
  /** The secrets that its template names, and that have no value. */
  lacks: string[];
  finding: Pick<Finding, 'problem' | 'level'> | undefined;
}

export interface Row {
  name: string;
  description: string | undefined;
  tags: string[];
  /** In the order of `environments`. */
  cells: Cell[];
}

export interface Survey {
  project: string;
  env: string;
  backend: string;
  environments: string[];
  /** Those in which a required secret is looked for. */
  checked: string[];
  rows: Row[];
  /** Failures first. They cover all that the rest shows. */
  findings: Finding[];
  stored: SecretInfo[];
}

const flagsOf = ({ project, env }: Omit<Address, 'name'>): string[] => ['--project', project, '--env', env];

const setting = (address: Address, verb = 'set'): Finding['remedy'] => ({
  command: ['secret', verb, ...flagsOf(address)],
  operand: address.name,
});

function findingOfStored(secret: Secret): Finding | undefined {
  const { name, project, env, state, expiresAt, rotation } = infoOf(secret);
  const time = expiresAt?.getTime();
  const about = { name, project, env, time, remedy: setting(secret, rotation ? 'rotate' : 'set') };
  if (state === 'expired') return { ...about, problem: state, level: 'failure', text: 'It expired' };
  if (state === 'stale') return { ...about, problem: state, level: 'warning', text: 'It expires' };
  if (time !== undefined && time - Date.now() < SOON_MS)
    return { ...about, problem: 'expiring', level: 'warning', text: 'It expires' };
  if (!secret.isChangedExternally) return undefined;
  const text = 'Another program replaced its value, so its expiry and rotation format no longer apply';
  return { ...about, problem: 'replaced', level: 'warning', text };
}

function findingOfGap(address: Address, problem: Problem['problem'], manifest: Manifest): Finding[] {
  const { file } = manifest;
  // NODE_ENV may name one that cannot be written to, and that has only the values of `default`.
  const env = file && whyNotDeclared(file, address.env) ? DEFAULT_ENV : address.env;
  const setUp = { command: ['secret', 'setup', '--env', env], folder: file?.folder };
  if (problem === 'untrusted') {
    const text = 'The project file gives it, and this folder is not trusted yet';
    return [{ ...address, problem, level: 'failure', text, remedy: setUp }];
  }
  if (problem !== 'missing') return [];
  const remedy = manifest.declarations.get(address.name)?.generate ? setUp : setting({ ...address, env });
  return [{ ...address, problem, level: 'failure', text: 'The project file requires it, and it has no value', remedy }];
}

/** As `Scope.find` would choose among them. */
function seenIn(env: string, stored: Secret[], { projects }: Manifest): Secret[] {
  const places = projects.flatMap((project) => [env, DEFAULT_ENV].map((each) => ({ project, env: each })));
  const ranked = places.flatMap((place) =>
    stored.filter((secret) => secret.project === place.project && secret.env === place.env),
  );
  return [...new Map(ranked.toReversed().map((secret) => [secret.name, secret])).values()];
}

function sourceIn(place: Omit<Address, 'name'>, secret: Secret | undefined): Cell['source'] {
  if (!secret) return 'none';
  if (secret.derived) return secret.derived.from === 'template' ? 'template' : 'file default';
  if (secret.project === GLOBAL && place.project !== GLOBAL) return 'global';
  return secret.env === place.env ? 'own' : 'default';
}

async function findingsOfTeam(secrets: Secrets): Promise<Finding[]> {
  const { project } = secrets;
  const { findings, sync } = await teamHealthOf(await sourceOf(secrets).store.ring(project));
  const syncing = { command: ['sync', '--group', project] };
  const all = findings.map(({ problem, level, name, env, detail, clash }): Finding => {
    const settling = clash && { command: [...syncing.command, '--keep', 'current'], operand: clash };
    const remedy = settling || (env ? setting({ project, env, name }) : syncing);
    return { problem, level, name, project, env, text: detail, remedy };
  });
  const text = sync?.problem ?? 'It has changed here, and the team does not have that yet';
  const unpushed = sync?.unpushed.map(
    (address): Finding => ({ ...address, project, problem: 'unpushed', level: 'warning', text, remedy: syncing }),
  );
  return [...all, ...(unpushed ?? [])];
}

/** One for each secret, however many environments inherit it. */
function findingsOfNotText(secrets: Secret[]): Finding[] {
  return [...new Map(secrets.map((secret) => [idOfAddress(secret), secret])).values()].map((secret) => {
    const { name, project, env } = secret;
    const text = `This is required, and ${NOT_TEXT}`;
    return { name, project, env, problem: 'not text', level: 'warning', text, remedy: setting(secret) };
  });
}

function findingsOfUse(stored: Secret[]): Finding[] {
  return anomaliesOf(stored).map((anomaly) => {
    const { name, project, env, kind: problem } = anomaly;
    const remedy = { command: ['audit', ...flagsOf(anomaly), '--name', name] };
    const time = Date.parse(anomaly.time);
    return { name, project, env, problem, level: 'warning', text: `${describeAnomaly(anomaly)},`, time, remedy };
  });
}

/** By the config, the project file and the git branch as they are now. */
export async function surveyOf(opened: Secrets): Promise<Survey> {
  await sourceOf(opened).store.chooseAgain();
  const secrets = await sourceOf(opened).reopen();
  const { project, env: current } = secrets;
  const { scope } = sourceOf(secrets);
  const { file } = scope.manifest;
  const everywhere = await scope.everywhere();
  const withValues = everywhere.filter((secret) => secret.project === project).map(({ env }) => env);
  const requiring = [...scope.manifest.declarations.values()].map(({ required }) =>
    Array.isArray(required) ? required : [],
  );
  const named = [file?.defaultEnv ?? [], ...(file?.branches?.values() ?? []), ...requiring].flat();
  // `default` only lends its values, unless it is the one in use.
  const inUse = new Set([
    current,
    ...(file?.environments ?? [...named, ...withValues].filter((env) => env !== DEFAULT_ENV)),
  ]);
  const environments = [...new Set([DEFAULT_ENV, ...(file?.environments ?? []), ...[...inUse, ...withValues].sort()])];
  const stored = everywhere.filter(({ env }) => environments.includes(env));

  const columns = environments.map((env) => {
    const manifest = scope.manifest.forEnv(env);
    const resolution = manifest.apply(seenIn(env, stored, manifest));
    const problems = inUse.has(env) ? problemsOf(resolution, manifest) : [];
    const gaps = problems.flatMap(({ name, problem }) => findingOfGap({ project, env, name }, problem, manifest));
    const lacks = new Map(resolution.gaps.map((gap) => [gap.name, 'inputs' in gap ? gap.inputs : []]));
    const notText = inUse.has(env) ? notTextAmong(resolution.secrets, manifest) : [];
    return { env, gaps, lacks, notText, byName: new Map(resolution.secrets.map((secret) => [secret.name, secret])) };
  });
  const gaps = columns.flatMap((column) => column.gaps);
  const names = new Set([...[...stored, ...gaps].map(({ name }) => name), ...scope.manifest.declarations.keys()]);
  const rows = [...names].sort().map((name): Row => {
    const seen = columns.flatMap(({ byName }) => byName.get(name)?.metadata ?? []);
    const cells = columns.map(({ env, gaps: lacking, lacks, byName }): Cell => {
      const secret = byName.get(name);
      const found = lacking.find((gap) => gap.name === name) ?? (secret && findingOfStored(secret));
      const finding = found && { problem: found.problem, level: found.level };
      const source = sourceIn({ project, env }, secret);
      return { source, isEmpty: secret?.stored === '', lacks: lacks.get(name) ?? [], finding };
    });
    const description = [...seen, scope.manifest.declarations.get(name)].find((each) => each?.description)?.description;
    return { name, description, tags: [...new Set(seen.flatMap(({ tags = [] }) => tags))], cells };
  });

  const all = [
    ...gaps,
    ...stored.flatMap((secret) => findingOfStored(secret) ?? []),
    ...findingsOfNotText(columns.flatMap(({ notText }) => notText)),
    ...(await findingsOfTeam(secrets)),
    ...findingsOfUse(stored),
  ];
  return {
    project,
    env: current,
    backend: await secrets.backend(),
    environments,
    checked: environments.filter((env) => inUse.has(env)),
    rows,
    findings: ['failure', 'warning'].flatMap((level) => all.filter((finding) => finding.level === level)),
    stored: stored.map((secret) => infoOf(secret)),
  };
}
