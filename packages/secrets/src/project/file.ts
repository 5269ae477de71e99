// `.passwd-keyring.json` arrives with a repository. It is data, and anything in it that is not known is refused.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { brokenLinkIn, mayExist } from '@passwd-keyring/files';
import { decodeText, didYouMean, isPlainObject } from '@passwd-keyring/input';
import { jsonTree, lineAt, lineOf, parseJson, repeatedKeyIn } from '@passwd-keyring/input/json';
import * as v from 'valibot';
import { failure } from '../model/errors.js';
import { generateSecret } from '../model/generate.js';
import { DEFAULT_ENV, type GenerateOptions } from '../model/types.js';
import { type Check, isCheck } from '../validation/check.js';
import { type Declaration, faultsIn } from './declarations.js';

export const PROJECT_FILE = '.passwd-keyring.json';

export interface ProjectFile {
  /** The real path of the folder that it is in. */
  folder: string;
  project: string;
  defaultEnv?: string | undefined;
  environments?: string[] | undefined;
  branches?: Map<string, string> | undefined;
  global?: boolean | undefined;
  mask?: boolean | undefined;
  required?: string[] | undefined;
  secrets?: Map<string, Declaration> | undefined;
  validate?: Map<string, Check> | undefined;
}

/** `text` goes on from the field's name. */
export interface Fault {
  path: (string | number)[];
  text: string;
}

function isGeneratable(options: unknown): boolean {
  const { format, length, prefix = '', ...unknown } = options as GenerateOptions;
  try {
    generateSecret({ format, length, prefix });
    return typeof prefix === 'string' && Object.keys(unknown).length === 0;
  } catch {
    return false;
  }
}

const TEXT = v.string('must be text, in quotes');
const NAME = v.pipe(v.string('must be a name, in quotes'), v.nonEmpty('must be a name'));
const NAMES = v.array(NAME, 'must be an array of names');
const YES_OR_NO = v.boolean('must be true or false');
const OBJECT = v.custom<Record<string, unknown>>(isPlainObject, 'must be an object');

function fields<Entries extends v.ObjectEntries>(
  entries: Entries,
): v.GenericSchema<Record<string, unknown>, v.InferOutput<v.StrictObjectSchema<Entries, undefined>>> {
  const known = Object.keys(entries);
  const messageOf = ({ expected, input }: v.StrictObjectIssue): string =>
    expected === 'never'
      ? `is not known. The fields are ${known.join(', ')}.${didYouMean(String(input), known)}`
      : 'is missing';
  return v.pipe(OBJECT, v.strictObject(entries, messageOf) as never);
}

/** As a Map, since a branch or a secret may be named `constructor`. */
function byName<Value>(value: v.GenericSchema<unknown, Value>): v.GenericSchema<unknown, Map<string, Value>> {
  const toMap = v.transform((object: Record<string, unknown>) => new Map<string, unknown>(Object.entries(object)));
  return v.pipe(OBJECT, toMap, v.map(v.string(), value)) as v.GenericSchema<unknown, Map<string, Value>>;
}

const GENERATE = v.pipe(
  v.unknown(),
  v.transform((given) => (isPlainObject(given) ? given : { format: given })),
  v.custom<GenerateOptions>(
    isGeneratable,
    'must be password, api-key, token, hex or uuid, or an object of such a format, a length from 8 to 4096 and a prefix',
  ),
);

const DECLARATION = fields({
  description: v.optional(TEXT),
  required: v.optional(v.union([YES_OR_NO, NAMES], 'must be true, false or an array of environments')),
  default: v.optional(TEXT),
  generate: v.optional(GENERATE),
  template: v.optional(TEXT),
  file: v.optional(YES_OR_NO),
});

const CHECK = v.custom<Check>(isCheck, 'must have an https url, a provider or both, and perhaps a header');

/** As schema.json has it. */
const CONTENT = fields({
  $schema: v.optional(TEXT),
  project: NAME,
  defaultEnv: v.optional(NAME),
  environments: v.optional(NAMES),
  branches: v.optional(byName(NAME)),
  global: v.optional(YES_OR_NO),
  mask: v.optional(YES_OR_NO),
  required: v.optional(NAMES),
  secrets: v.optional(byName(DECLARATION as v.GenericSchema<unknown, Declaration>)),
  validate: v.optional(byName(CHECK)),
});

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

/** Why the file does not allow this environment, if it does not. It goes on from the environment's name. */
export function whyNotDeclared({ environments }: Pick<ProjectFile, 'environments'>, env: string): string | undefined {
  const declared = [...new Set([...(environments ?? [env]), DEFAULT_ENV])];
  if (declared.includes(env)) return undefined;
  return `is not one of the project's environments: ${declared.join(', ')}.${didYouMean(env, declared)}`;
}

function undeclaredEnvironmentsIn(content: Omit<ProjectFile, 'folder'>): Fault[] {
  const { defaultEnv = DEFAULT_ENV, branches = [], secrets = [] } = content;
  const uses = [
    { path: ['defaultEnv'], env: defaultEnv },
    ...[...branches].map(([branch, env]) => ({ path: ['branches', branch], env })),
    ...[...secrets].flatMap(([name, { required }]) =>
      Array.isArray(required) ? required.map((env) => ({ path: ['secrets', name, 'required'], env })) : [],
    ),
  ];
  return uses.flatMap(({ path, env }) => {
    const why = whyNotDeclared(content, env);
    return why ? { path, text: `names ${JSON.stringify(env)}, which ${why}` } : [];
  });
}

function parse(text: string, file: string): Omit<ProjectFile, 'folder'> {
  function refuse({ path, text: what }: Fault, line: number = lineOf(text, path)): never {
    const field = path.length > 0 ? JSON.stringify(path.join('.')) : 'the file';
    throw failure('CONFIG', `${file}:${line}: ${field} ${what}${/[.?]$/.test(what) ? '' : '.'}`);
  }

  const parsed = parseJson(text);
  if ('line' in parsed)
    refuse({ path: [], text: 'is not valid JSON. JSON has no comments, and no comma after a last item' }, parsed.line);
  const { success, output, issues } = v.safeParse(CONTENT, parsed.value, { abortEarly: true });
  if (!success) refuse({ path: issues[0].path?.map(({ key }) => key as string) ?? [], text: issues[0].message });

  // In a file with no secrets, the last of two equal keys has always counted.
  const repeated = output.secrets && repeatedKeyIn(jsonTree(text));
  if (repeated) refuse({ path: [repeated.value], text: 'is given twice' }, lineAt(text, repeated.offset));
  const [fault] = [...undeclaredEnvironmentsIn(output), ...faultsIn(output.secrets ?? new Map())];
  return fault ? refuse(fault) : output;
}

export function readProjectFile(cwd: string): ProjectFile | undefined {
  const file = findUp(realpathSync(cwd), PROJECT_FILE);
  if (!file) return undefined;
  const broken = brokenLinkIn(file);
  if (broken) throw failure('CONFIG', `${broken}.`, 'Correct or remove the link.');
  const text = readSmall(file);
  if (text === undefined) throw failure('CONFIG', `${file} must be a file of up to 1 MiB.`);
  return { ...parse(text, file), folder: dirname(file) };
}
