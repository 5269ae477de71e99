// For tools that work on the config, or on a backend's file, without opening a keyring.
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { expandHome } from '@passwd-keyring/files';
import { configPlaces, findConfig } from './config/find.js';
import { Settings } from './config/settings.js';
import { GroupRecord, isElsewhere, optionsToReach } from './record/record.js';
import { standaloneFor, warn } from './select/choose.js';
import { movedWarning } from './select/messages.js';
import type { KeyringOptions } from './types.js';

/** The config file that `getKeyring` reads. Where there is none, the place for one. */
export function locateConfig(options: Pick<KeyringOptions, 'config'> = {}): string {
  return findConfig(options.config)?.file ?? (configPlaces(process.platform, process.env, homedir())[0] as string);
}

/** The options that `getKeyring` would open a backend with: the call's, over the config's, over the group's record. */
export async function configuredOptions(name: string, options: KeyringOptions = {}): Promise<Record<string, unknown>> {
  const settings = new Settings(options);
  const id = settings.catalog.idOf(name);
  const { sharedBy } = await settings.catalog.load(id);
  const declared = settings.catalog.declaredBy(id);
  const entries = new GroupRecord(settings.group).entriesLike({ ...settings.ownPlace(), ...settings.ownPlaceIn(id) });
  const recorded = entries.flatMap(({ stores }) => stores).find(({ backend }) => backend === id);
  const reaching = optionsToReach(recorded?.place, { declared, sharedBy });
  const named = { ...reaching, ...settings.optionsOf(id).argument };
  const argument = (await (await standaloneFor(settings))?.optionsFor(id, named)) ?? named;

  const asRecorded = (option: string): string =>
    declared?.[option]?.type === 'path' ? resolve(expandHome(String(argument[option]))) : String(argument[option]);
  const place = Object.fromEntries(Object.keys(reaching).map((option) => [option, asRecorded(option)]));
  if (recorded && isElsewhere(reaching, place)) warn(movedWarning(settings, recorded, { backend: id, place }));
  return argument;
}
