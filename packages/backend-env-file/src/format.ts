import { randomUUID } from 'node:crypto';
import { KeyringError } from '@passwd-keyring/api';
import { decodeText } from '@passwd-keyring/input';
import { checkLineCount, LARGEST_ENV_FILE, type Statement, splitDotenv } from '@passwd-keyring/input/dotenv';
import type { Format } from '@passwd-keyring/vault-file';

const FIRST_LINE = '# Plain-text secrets for passwd-keyring. Revision ';
const LAST_LINE = '# A line below replaces the last one of its name above. A new name goes before the first section.';
const HEADING = /^#\[("(?:[^"\\]|\\.)*"), ("(?:[^"\\]|\\.)*")\]$/;

/** One group and realm. The first section of a file has no heading. */
export interface Section {
  group: string;
  realm: string;
  statements: Statement[];
}

/** Only ASCII, so that a heading stays one comment line for every reader. */
const quoted = (name: string): string =>
  JSON.stringify(name).replace(/[^ -~]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Other readers know no sections, and would take a secret's metadata or previous value for the secret itself. */
export const prefixIn = (realm: string): string => (realm.startsWith('passwd-keyring:') ? '_passwd_keyring_' : '');

function sectionsOf(statements: Statement[], project: string): Section[] {
  const first: Section = { group: project, realm: 'default', statements: [] };
  const sections = [first];
  const sectionByName = new Map<string | undefined, Section>();
  let current: Section | undefined = first;
  for (const statement of statements) {
    const { name, source } = statement;
    const [, group, realm] = HEADING.exec(source.trim()) ?? [];
    if (group && realm) {
      current = { group: JSON.parse(group), realm: JSON.parse(realm), statements: [] };
      sections.push(current);
    } else if (/^\s*#\s*\[\s*"/.test(source)) throw new SyntaxError();
    else if (source === LAST_LINE) current = undefined;
    else if (!source.startsWith(FIRST_LINE)) {
      // A line that was appended, as by `echo X=new >> file`, means what it means to dotenv.
      const own = name === undefined || name.startsWith(prefixIn(current?.realm ?? '')) ? current : undefined;
      const section = own ?? sectionByName.get(name) ?? first;
      section.statements.push(statement);
      if (name !== undefined) sectionByName.set(name, section);
    }
  }
  return sections;
}

function parse(text: string, file: string, project: string): Section[] {
  try {
    return sectionsOf(splitDotenv(text, file), project);
  } catch (error) {
    if (error instanceof KeyringError)
      throw error.code === 'CONFIG' ? new KeyringError('CORRUPT', error.summary, { hint: error.hint }) : error;
    throw new KeyringError('CORRUPT', `${file} has a section heading that is not #["group", "realm"].`, {
      hint: 'Correct it.',
    });
  }
}

function write(sections: Section[]): string {
  const lines = sections.flatMap(({ group, realm, statements }, at) => [
    ...(at > 0 && statements.length > 0 ? [`#[${quoted(group)}, ${quoted(realm)}]`] : []),
    ...statements.map(({ source }) => source),
  ]);
  // The revision makes each save differ at the start, which is how a reader notices it.
  const hasHeading = sections.slice(1).some(({ statements }) => statements.length > 0);
  const text = `${[FIRST_LINE + randomUUID(), ...lines, ...(hasHeading ? [LAST_LINE] : [])].join('\n')}\n`;
  checkLineCount(text, 'The file');
  return text;
}

export const envFileFormat = (project: string): Format<Section[]> => ({
  id: 'env-file',
  program: 'passwd-keyring',
  settings: project,
  largest: LARGEST_ENV_FILE,
  lockFileOf: (file) => `${file}.plk`,
  recognise() {},
  decode: async ({ bytes, file }) => parse(decodeText(bytes), file, project),
  encode: async (sections) => Buffer.from(write(sections)),
  create: async () => parse('', '', project),
  copy: (sections) =>
    sections.map((section) => ({ ...section, statements: section.statements.map((each) => ({ ...each })) })),
  rekey: () => Promise.reject(new KeyringError('INVALID_ARGUMENT', 'A plain-text file has no master password.')),
});
