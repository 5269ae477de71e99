// What a store that people sync adds to a project's health. It covers every environment, as a leaver's access did.
import { type Keyring, KeyringError } from '@passwd-keyring/api';
import { type Clash, type Exposure, type Replica, storeOf } from '@passwd-keyring/api/internal';
import { secretsAmong, valueKey } from '../model/address.js';
import type { HealthFinding, TeamHealth } from './health.js';

function clashFinding({ name, key, other }: Clash, project: string): HealthFinding[] {
  if (!key) return [];
  const what = other.isCleared ? `${other.author} cleared it` : `${other.author} set another version`;
  const cure = `passwd-keyring sync --group ${project} --keep current|other ${name}`;
  const detail = `in the environment ${key.realm}, ${what}. Choose with "${cure}"`;
  return [{ name: key.user, problem: 'clash', level: 'warning', detail }];
}

function exposureFinding({ user, realm, members }: Exposure): HealthFinding {
  const detail = `in the environment ${realm}, unchanged since ${members.join(' and ')} lost access`;
  return { name: user, problem: 'exposed', level: 'warning', detail };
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

/** A history that cannot be read is a finding, so that it neither hides the others nor passes for a clean one. */
export async function teamHealthOf(ring: Keyring): Promise<TeamHealth> {
  const { replica } = storeOf(ring);
  if (!replica) return { findings: [] };
  return examine(ring, replica).catch((error: unknown): TeamHealth => {
    if (!(error instanceof KeyringError)) throw error;
    return { findings: [{ name: ring.group, problem: 'unchecked', level: 'warning', detail: error.message }] };
  });
}
