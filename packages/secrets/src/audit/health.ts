import { type Keyring, KeyringError } from '@passwd-keyring/api';
import { type Clash, type Exposure, type Replica, storeOf } from '@passwd-keyring/api/internal';
import { sameAddress, secretsAmong, valueKey } from '../model/address.js';
import { infoOf, type Secret } from '../model/metadata.js';
import type { Problem } from '../model/types.js';
import type { Manifest, Resolution } from '../project/manifest.js';
import { CHANGED_EXTERNALLY } from '../read/scope.js';
import { type Anomaly, findAnomalies } from './anomalies.js';
import { readAudit } from './log.js';

const WEEK = 7 * 86_400_000;

export interface HealthOptions {
  /** From when odd use counts. By default a week ago. */
  since?: Date | undefined;
}

export interface HealthFinding {
  name: string;
  problem: Problem['problem'] | Anomaly['kind'] | 'replaced' | 'not text' | 'clash' | 'exposed' | 'unchecked';
  /** A failure keeps a program from a secret now. */
  level: 'failure' | 'warning';
  detail: string;
  /** For a clash or an exposure, which may be in any environment. */
  env?: string;
  /** What `sync --keep` calls a clash. */
  clash?: string;
}

export interface Health {
  /** The worst of its findings. */
  status: 'healthy' | 'warning' | 'failure';
  /** How many secrets there are. */
  count: number;
  findings: HealthFinding[];
  /** Only where the project is in a clone that has a remote. */
  sync?: {
    remote: string;
    syncedAt: Date | undefined;
    /** The project's secrets that have changed here, and not there. */
    unpushed: { name: string; env: string }[];
    /** Why a sync would be refused, and the cure. */
    problem: string | undefined;
  };
}

type TeamHealth = Pick<Health, 'findings' | 'sync'>;

export function problemsOf({ secrets, gaps }: Resolution, manifest: Manifest): Problem[] {
  const { required } = manifest;
  const present = new Set([...secrets.filter((secret) => manifest.hasValue(secret)), ...gaps].map(({ name }) => name));
  const obstacles = gaps.filter((gap) => manifest.isObstacle(gap));
  // A template is mended by setting what it lacks.
  const lacking = obstacles.flatMap((gap) => (gap.problem === 'missing' ? gap.inputs : []));
  const missing = new Set([...required.filter((name) => !present.has(name)), ...lacking]);
  return [
    ...[...missing].map((name): Problem => ({ name, problem: 'missing', required: true })),
    ...obstacles
      .filter(({ problem }) => problem === 'untrusted')
      .map(({ name, problem }): Problem => ({ name, problem, required: required.includes(name) })),
    ...secrets
      .map((secret) => infoOf(secret))
      .flatMap(({ name, state }): Problem[] =>
        state === 'fresh' ? [] : [{ name, problem: state, required: required.includes(name) }],
      ),
  ];
}

export const NOT_TEXT =
  'no variable can hold its value, so "run" stops. Give it "file": true in the project file, or set it as text';

/** It is only a warning, since a script can still read them. */
export const notTextAmong = (secrets: Secret[], manifest: Manifest): Secret[] =>
  secrets.filter((secret) => manifest.required.includes(secret.name) && !manifest.fitsVariable(secret));

function findingOf({ name, problem }: Problem, secrets: Secret[]): HealthFinding {
  if (problem === 'missing') return { name, problem, level: 'failure', detail: 'the project file requires it' };
  if (problem === 'untrusted')
    return { name, problem, level: 'failure', detail: 'the project file gives it, and this folder is not trusted yet' };
  const time = new Date(secrets.find((secret) => secret.name === name)?.metadata.expiresAt ?? 0).toISOString();
  return problem === 'expired'
    ? { name, problem, level: 'failure', detail: `since ${time}` }
    : { name, problem, level: 'warning', detail: `expires at ${time}` };
}

export const describeAnomaly = ({ kind, count }: Anomaly): string =>
  kind === 'burst' ? `${count} reads within a minute` : `${count} ${count === 1 ? 'use' : 'uses'} at night`;

function anomalyFinding(anomaly: Anomaly): HealthFinding {
  const { name, kind, time } = anomaly;
  return { name, problem: kind, level: 'warning', detail: `${describeAnomaly(anomaly)}, from ${time}` };
}

export function anomaliesOf(secrets: Secret[], { since = new Date(Date.now() - WEEK) }: HealthOptions = {}): Anomaly[] {
  return findAnomalies(readAudit({ since })).filter((anomaly) =>
    secrets.some((secret) => sameAddress(secret, anomaly)),
  );
}

export function healthOf(resolution: Resolution, manifest: Manifest, options: HealthOptions, team: TeamHealth): Health {
  const { secrets } = resolution;
  const replaced = secrets
    .filter(({ isChangedExternally }) => isChangedExternally)
    .map(({ name }): HealthFinding => ({ name, problem: 'replaced', level: 'warning', detail: CHANGED_EXTERNALLY }));
  const notText = notTextAmong(secrets, manifest).map(
    ({ name }): HealthFinding => ({ name, problem: 'not text', level: 'warning', detail: NOT_TEXT }),
  );
  const all = [
    ...problemsOf(resolution, manifest).map((problem) => findingOf(problem, secrets)),
    ...replaced,
    ...notText,
    ...team.findings,
    ...anomaliesOf(secrets, options).map(anomalyFinding),
  ];
  const findings = ['failure', 'warning'].flatMap((level) => all.filter((finding) => finding.level === level));
  return {
    status: findings[0]?.level ?? 'healthy',
    count: secrets.length,
    findings,
    ...(team.sync && { sync: team.sync }),
  };
}

function clashFinding({ name, key, other }: Clash, project: string): HealthFinding[] {
  if (!key) return [];
  const what = other.isCleared ? `${other.author} cleared it` : `${other.author} set another version`;
  const cure = `passwd-keyring sync --group ${project} --keep current|other ${name}`;
  const detail = `in the environment ${key.realm}, ${what}. Choose with "${cure}"`;
  return [{ name: key.user, problem: 'clash', level: 'warning', detail, env: key.realm, clash: name }];
}

function exposureFinding({ user, realm, members }: Exposure): HealthFinding {
  const detail = `in the environment ${realm}, unchanged since ${members.join(' and ')} lost access`;
  return { name: user, problem: 'exposed', level: 'warning', detail, env: realm };
}

async function examine(ring: Keyring, replica: Replica): Promise<TeamHealth> {
  const status = await replica.status();
  const exposed = await replica.exposed(secretsAmong(await ring.list(), ring.group).map(valueKey));
  const clashes = status?.clashes.flatMap((clash) => clashFinding(clash, ring.group)) ?? [];
  const findings = [...clashes, ...exposed.map(exposureFinding)];
  if (!status) return { findings };
  const { remote, syncedAt, problem } = status;
  const unpushed = status.unpushed.flatMap(({ key }) => (key ? { name: key.user, env: key.realm } : []));
  return { findings, sync: { remote, syncedAt, unpushed, problem } };
}

/**
 * What a store that people sync adds. It covers every environment, as a leaver's access did.
 * A history that cannot be read is a finding, so that it neither hides the others nor passes for a clean one.
 */
export async function teamHealthOf(ring: Keyring): Promise<TeamHealth> {
  const { replica } = storeOf(ring);
  if (!replica) return { findings: [] };
  return examine(ring, replica).catch((error: unknown): TeamHealth => {
    if (!(error instanceof KeyringError)) throw error;
    return { findings: [{ name: ring.group, problem: 'unchecked', level: 'warning', detail: error.message }] };
  });
}
