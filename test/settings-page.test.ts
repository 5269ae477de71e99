// docs/settings.md leaves nothing out.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '@passwd-keyring/testing/programs';
import { PUBLIC_FOLDERS } from '@passwd-keyring/testing/published';
import { expect, test } from 'vitest';
import { BUILT_IN } from '../packages/auto/src/backends.js';
import { COMMON_OPTIONS, RULES } from '../packages/auto/src/config/keys.js';

const PAGE = readFileSync(join(ROOT, 'docs/settings.md'), 'utf8');

const isMissing = (name: string): boolean => !PAGE.includes(`\`${name}\``);
const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);

function sourcesIn(folder: string): string[] {
  const source = join(ROOT, folder, 'src');
  const names = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  return names.map((name) => readFileSync(join(source, name), 'utf8'));
}

test('the page has every variable and warning code in the source', () => {
  const internal = readdirSync(join(ROOT, 'internal')).filter((name) => !name.startsWith('.'));
  const sources = [...PUBLIC_FOLDERS, ...internal.map((name) => `internal/${name}`)].flatMap(sourcesIn);
  const names = new Set(sources.flatMap((source) => source.match(/\bPASSWD_KEYRING_[A-Z_]*[A-Z]\b/g) ?? []));
  expect(names).toContain('PASSWD_KEYRING_MASTER_PASSWORD');
  expect([...names].filter(isMissing)).toEqual([]);
});

test('the page has every config key', () => {
  const ofBackends = BUILT_IN.flatMap(({ about }) => Object.keys(about.options).map((name) => `${about.id}.${name}`));
  const keys = [...RULES, ...Object.keys(COMMON_OPTIONS), ...ofBackends].map(snakeCase);
  expect(keys).toContain('keepass.key_file');
  expect(keys.filter(isMissing)).toEqual([]);
});
