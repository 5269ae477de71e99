import { type EnvFileOptions, type ExportFormat, formatSecrets, readEnvFile } from '@passwd-keyring/secrets';
import { Failure } from '../failure.js';
import { isTrackedByGit } from '../git-index.js';
import { quoted, warn, warnOfUnused } from '../output.js';
import { openProject, type ProjectOptions, reportStored, whereIs } from '../project.js';
import { type LabelFlags, type LifetimeFlags, setOptionsOf } from '../secret-flags.js';
import { writeOut } from '../write-out.js';

interface ImportOptions extends ProjectOptions, LabelFlags, LifetimeFlags, Pick<EnvFileOptions, 'syntax' | 'encoding'> {
  only?: string[];
  skipExisting?: boolean;
  dryRun?: boolean;
}

export async function importFile(options: ImportOptions, file: string): Promise<void> {
  const { only, dryRun, skipExisting, syntax, encoding } = options;
  const doubts: string[] = [];
  const values = await readEnvFile(file, { syntax, encoding, onWarning: (message) => doubts.push(message) });
  const absent = only?.filter((name) => !values.has(name)) ?? [];
  if (absent.length > 0) throw new Failure('notFound', `${file} has no ${absent.join(', ')}. Nothing was stored.`);
  const secrets = await openProject(options, dryRun ? 'read' : 'write');
  const chosen = [...values].filter(([name]) => only?.includes(name) ?? true);
  const results = await secrets.import(new Map(chosen), { ...setOptionsOf(options), dryRun, overwrite: !skipExisting });
  reportStored(options, results, whereIs(secrets));

  // Last, where a long list of names cannot scroll them away.
  for (const [name, value] of chosen) {
    if (value.startsWith('keyring://')) warn(`${name} is stored as text. Only a variable's reference is resolved.`);
  }
  for (const doubt of doubts) warn(doubt);
  if (doubts.length > 0 && !dryRun) warn(`Check those values before you delete ${file}.`);
  if (await isTrackedByGit(file)) {
    warn(
      `${file} is tracked by git, so its secrets stay in the history after it is deleted. Replace those that are real.`,
    );
  }
}

interface ExportOptions extends ProjectOptions {
  format?: ExportFormat;
  syntax?: 'dotenv' | 'compose';
  only?: string[];
  tag?: string;
  output?: string;
  overwrite?: boolean;
}

export async function exportAll(options: ExportOptions): Promise<void> {
  const { only, tag, syntax, format = options.json ? 'json' : 'dotenv' } = options;
  if (format !== 'dotenv') warnOfUnused({ syntax }, 'it is for the dotenv format');
  if (format !== 'json') warnOfUnused({ json: options.json }, '--format names another');
  const secrets = await openProject(options);
  const values = await secrets.getAll({ only, tag });
  if (tag !== undefined && values.size === 0) warn(`No secret in ${whereIs(secrets)} has the tag ${quoted(tag)}.`);
  writeOut(options, await formatSecrets(values, format, { syntax }));
}
