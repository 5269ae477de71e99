// `.passwd-keyring.json` arrives with a repository. It is data, and anything in it that is not known is refused.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { brokenLinkIn, mayExist } from '@passwd-keyring/files';
import { decodeText, type FieldRule, faultInFields, isPlainObject, isText, parseJson } from '@passwd-keyring/input';
import { failure } from '../model/errors.js';
import { type Check, isCheck } from '../validation/check.js';

export const PROJECT_FILE = '.passwd-keyring.json';

export interface ProjectFile {
  /** The real path of the folder that it is in. */
  folder: string;
  project: string;
  defaultEnv?: string;
  branches?: Record<string, string>;
  required?: string[];
  validate?: Record<string, Check>;
}

/** As schema.json has them. */
const FIELDS: Record<string, FieldRule> = {
  $schema: [(value) => typeof value === 'string', 'text'],
  project: [isText, 'a name'],
  defaultEnv: [isText, 'a name'],
  branches: [
    (value) => isPlainObject(value) && Object.values(value).every(isText),
    'an object of branches and environments',
  ],
  required: [(value) => Array.isArray(value) && value.every(isText), 'an array of names'],
  validate: [
    (value) => isPlainObject(value) && Object.values(value).every(isCheck),
    'an object of names and checks, each with an https url, a provider or both, and perhaps a header',
  ],
};

/** The nearest `name` at or above a folder. */
export function findUp(folder: string, name: string): string | undefined {
  if (mayExist(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : findUp(dirname(folder), name);
}

/** `undefined` for what is not a small regular file. */
export function readSmall(file: string): string | undefined {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats?.isFile() && stats.size <= 2 ** 20 ? decodeText(readFileSync(file)) : undefined;
}

function parse(file: string): unknown {
  const text = readSmall(file);
  const parsed = text === undefined ? undefined : parseJson(text);
  if (parsed && 'value' in parsed) return parsed.value;
  throw failure(
    'CONFIG',
    `${file}${parsed ? `:${parsed.line}` : ''} is not valid JSON of up to 1 MiB. JSON has no comments, and no comma after a last item.`,
  );
}

export function readProjectFile(cwd: string): ProjectFile | undefined {
  const file = findUp(realpathSync(cwd), PROJECT_FILE);
  if (!file) return undefined;
  const broken = brokenLinkIn(file);
  if (broken) throw failure('CONFIG', `${broken}.`, 'Correct or remove the link.');
  const content = parse(file);
  if (!isPlainObject(content)) throw failure('CONFIG', `${file} must hold an object, such as { "project": "my-app" }.`);
  const fault = faultInFields(content, FIELDS, ['project']);
  if (fault) throw failure('CONFIG', `${file}: ${fault}.`);
  return { ...(content as Omit<ProjectFile, 'folder'>), folder: dirname(file) };
}
