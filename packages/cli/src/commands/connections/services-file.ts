// The services that the commands know. The file is the user's own, and is never looked for in the working directory.

import { join } from 'node:path';
import type { KeyringError } from '@passwd-keyring/api';
import { github, gitlab, google, microsoft, type BuiltInService as Service } from '@passwd-keyring/connections';
import { codeOf, configFolder, expandHome } from '@passwd-keyring/files';
import { decodeText, readLimited } from '@passwd-keyring/input';
import { parseJson } from '@passwd-keyring/input/json';
import { Failure } from '../../failure.js';
import { type CommonOptions, openToRead } from '../../keyring.js';
import { quoted } from '../../output.js';

export type ServicesOptions = CommonOptions & { services?: string };
type Definition = Record<string, unknown>;

const PRESETS = new Map<unknown, (app: never) => Service>(Object.entries({ github, gitlab, google, microsoft }));
const MAX_FILE_BYTES = 1024 * 1024;
const EXAMPLE = '{ "services": [{ "id": "github", "preset": "github", "clientId": "…" }] }';

async function readDefinitions(file: string): Promise<Definition[]> {
  const bytes = await readLimited(file, MAX_FILE_BYTES).catch((error: KeyringError) => {
    if (error.code !== 'CONFIG') throw error;
    throw new Failure(
      'usage',
      `Could not read ${file} (${codeOf(error.cause)}). Define your services there, as in ${EXAMPLE}`,
    );
  });
  const parsed = parseJson(decodeText(bytes));
  if ('line' in parsed) {
    throw new Failure(
      'usage',
      `${file}:${parsed.line}: line ${parsed.line} is wrong. The file must be JSON, with no comments, and no comma after a last item.`,
    );
  }
  const { services } = Object(parsed.value);
  if (Array.isArray(services) && services.every((each) => typeof each?.id === 'string')) return services;
  throw new Failure('usage', `${file} must be JSON such as ${EXAMPLE}, with an id for each.`);
}

/** So that a client's secret need not be in the file. */
async function resolveReferences(definition: Definition, options: CommonOptions): Promise<Definition> {
  const fields = { ...definition };
  for (const [name, value] of Object.entries(definition)) {
    if (typeof value !== 'string' || !value.startsWith('keyring://')) continue;
    const { MissingSecretError, resolve } = await import('@passwd-keyring/secrets');
    fields[name] = await resolve(value, { keyring: (group) => openToRead({ ...options, group }) }).catch(
      (error: Error) => {
        const absent = new Failure('usage', `The ${name} of ${definition.id} is ${value}, and there is no such entry.`);
        throw error instanceof MissingSecretError ? absent : error;
      },
    );
  }
  return fields;
}

export function servicesFile(options: ServicesOptions): string {
  const given = options.services ?? (process.env.PASSWD_KEYRING_SERVICES || undefined);
  return given === undefined ? join(configFolder(), 'services.json') : expandHome(given);
}

/** Those with this id. The library checks them, and refuses two. */
export async function servicesNamed(id: string, options: ServicesOptions): Promise<Service[]> {
  const file = servicesFile(options);
  const all = await readDefinitions(file);
  const services: Service[] = [];
  for (const { preset, ...definition } of all.filter((each) => each.id === id)) {
    const make = preset === undefined ? (fields: Service): Service => fields : PRESETS.get(preset);
    if (!make) throw new Failure('usage', `${file}: a preset must be one of ${[...PRESETS.keys()].join(', ')}.`);
    services.push(make((await resolveReferences(definition, options)) as never));
  }
  if (services.length > 0) return services;
  throw new Failure(
    'usage',
    `${file} has no service ${quoted(id)}. It has: ${all.map((each) => each.id).join(', ') || 'none'}.`,
  );
}
