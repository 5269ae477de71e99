import { sameAddress } from '../model/address.js';
import { type Anomaly, findAnomalies, readAudit } from './log.js';
import { infoOf, type Secret } from '../model/metadata.js';
import { PARTED } from '../read/scope.js';
import type { Problem } from '../model/types.js';

const WEEK = 7 * 86_400_000;

export interface HealthOptions {
  /** From when odd use counts. By default a week ago. */
  since?: Date | undefined;
}

export interface HealthFinding {
  name: string;
  problem: Problem['problem'] | Anomaly['kind'] | 'replaced' | 'clash' | 'exposed' | 'unchecked';
  /** A failure keeps a program from a secret now. */
  level: 'failure' | 'warning';
  detail: string;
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

export type TeamHealth = Pick<Health, 'findings' | 'sync'>;

export function problemsOf(secrets: Secret[], required: readonly string[]): Problem[] {
  return [
    ...required
      .filter((name) => !secrets.some((secret) => secret.name === name && secret.stored !== ''))
      .map((name): Problem => ({ name, problem: 'missing', required: true })),
    ...secrets
      .map((secret) => infoOf(secret))
      .flatMap(({ name, state }): Problem[] =>
        state === 'fresh' ? [] : [{ name, problem: state, required: required.includes(name) }],
      ),
  ];
}

function findingOf({ name, problem }: Problem, secrets: Secret[]): HealthFinding {
  if (problem === 'missing') return { name, problem, level: 'failure', detail: 'the project file requires it' };
  const time = new Date(secrets.find((secret) => secret.name === name)?.metadata.expiresAt ?? 0).toISOString();
  return problem === 'expired'
    ? { name, problem, level: 'failure', detail: `since ${time}` }
    : { name, problem, level: 'warning', detail: `expires at ${time}` };
}

function oddUse({ name, kind, count, time }: Anomaly): HealthFinding {
  const what =
    kind === 'burst' ? `${count} reads within a minute` : `${count} ${count === 1 ? 'use' : 'uses'} at night`;
  return { name, problem: kind, level: 'warning', detail: `${what}, from ${time}` };
}

export function healthOf(
  secrets: Secret[],
  required: readonly string[],
  options: HealthOptions,
  team: TeamHealth,
): Health {
  const { since = new Date(Date.now() - WEEK) } = options;
  const odd = findAnomalies(readAudit({ since })).filter((anomaly) =>
    secrets.some((secret) => sameAddress(secret, anomaly)),
  );
  const replaced = secrets
    .filter(({ isParted }) => isParted)
    .map(({ name }): HealthFinding => ({ name, problem: 'replaced', level: 'warning', detail: PARTED }));
  const all = [
    ...problemsOf(secrets, required).map((problem) => findingOf(problem, secrets)),
    ...replaced,
    ...team.findings,
    ...odd.map(oddUse),
  ];
  const findings = ['failure', 'warning'].flatMap((level) => all.filter((finding) => finding.level === level));
  return {
    status: findings[0]?.level ?? 'healthy',
    count: secrets.length,
    findings,
    ...(team.sync && { sync: team.sync }),
  };
}
