import type { Address, AuditEvent, SecretInfo } from '@passwd-keyring/secrets';
import type { Cell, Finding, Row, Survey } from '@passwd-keyring/secrets/front-end';
import type { Snapshot } from '../src/feed.js';
import { badge, type Content, code, element, note, quiet, section, spelt, type TableRow, table } from './elements.js';

/** Any more findings are in a list that opens. */
const FIRST_FINDINGS = 10;
const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;
const SOURCES: Record<Cell['source'], string> = {
  own: 'set',
  default: 'from default',
  global: 'from global',
  'file default': "the file's default",
  template: 'from its template',
  none: 'not set',
};
const RELATIVE = new Intl.RelativeTimeFormat('en');
const LOCAL = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

/** What the sections draw from. */
interface View extends Survey {
  flags: readonly string[];
  /** Whether the filter lets this name through. */
  shows(name: string): boolean;
}

/** Dates arrive as text. */
const timeOf = (date: Date | string | undefined): number => new Date(date ?? Date.now()).getTime();
const idOf = ({ project, env, name }: Address): string => JSON.stringify([project, env, name]);
const counted = (count: number, one: string): string => `${count} ${one}${count === 1 ? '' : 's'}`;
const named = ({ name, project, env }: Pick<Finding, 'name' | 'project' | 'env'>): HTMLElement =>
  element('span', '', code(name), ' ', quiet(spelt([project, env ?? []].flat().join(' / '))));

function fromNow(time: number): string {
  const span = time - Date.now();
  const [unit, size] = UNITS.find(([, each]) => Math.abs(span) >= each) ?? [];
  if (unit && size) return RELATIVE.format(Math.round(span / size), unit);
  return span > 0 ? 'within a minute' : 'just now';
}

const when = (time: number): HTMLElement => element('span', '', `${fromNow(time)} `, quiet(`(${LOCAL.format(time)})`));

const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function command({ command: words, operand, folder }: Finding['remedy'], flags: readonly string[]): HTMLElement {
  const last = operand === undefined ? [] : [...(operand.startsWith('-') ? ['--'] : []), operand];
  const first = folder === undefined ? [] : ['cd', shellWord(folder), '&&'];
  const all = [...first, ...['passwd-keyring', ...words, ...flags, ...last].map(shellWord)].map(spelt);
  // A line must not break between a flag's dashes and its name.
  const line = element('code', '', ...all.flatMap((word) => [' ', element('span', 'word', word)]).slice(1));
  const copy = Object.assign(element('button', '', 'Copy'), { type: 'button', ariaLabel: `Copy: ${all.join(' ')}` });
  return element('div', 'command', line, copy);
}

function findingRow(finding: Finding, flags: readonly string[]): TableRow {
  const { problem, level, project, env, name, text, time, remedy } = finding;
  const detail = element('span', '', spelt(text), ...(time === undefined ? [] : [' ', when(time)]));
  return {
    key: [problem, project, env, name, time],
    cells: [element('span', '', badge(problem, level), ' ', named(finding)), detail, command(remedy, flags)],
  };
}

/** The verdict is on everything, whatever the filter lets through. */
function health({ findings, rows, checked, flags, shows }: View): HTMLElement {
  const [worst] = findings;
  if (!worst && rows.length === 0) return section('health', ['Health'], note('There is nothing to check.'));
  if (!worst) {
    const allWell = `Nothing is expiring or oddly used, and nothing is missing in: ${spelt(checked.join(', '))}.`;
    return section('health', ['Health ', badge('healthy', 'good')], note(allWell));
  }
  const shown = findings.filter(({ name }) => shows(name)).map((finding) => findingRow(finding, flags));
  const headings = ['Finding', 'Detail', 'Command'];
  const rest = shown.slice(FIRST_FINDINGS);
  const more = element('details', '', element('summary', '', `${rest.length} more`), table(headings, rest));
  const affected = [...new Set(findings.flatMap(({ env }) => env ?? []))];
  const verdict = [counted(findings.length, 'finding'), ...(affected.length > 0 ? [spelt(affected.join(', '))] : [])];
  return section(
    'health',
    ['Needs attention ', badge(verdict.join(' in '), worst.level)],
    shown.length > 0 ? table(headings, shown.slice(0, FIRST_FINDINGS)) : note('The filter hides them all.'),
    ...(rest.length > 0 ? [more] : []),
  );
}

function cellOf({ source, isEmpty, lacks, finding }: Cell): Content {
  if (lacks.length > 0) return quiet(spelt(`needs ${lacks.join(', ')}`));
  const words = [isEmpty ? ['empty'] : [], isEmpty && source === 'own' ? [] : [SOURCES[source]]].flat().join(', ');
  if (!finding) return source === 'own' && !isEmpty ? badge(words, 'good') : quiet(words);
  const isPlain = source === 'none' || (source === 'own' && !isEmpty);
  return element('span', '', badge(finding.problem, finding.level), ' ', quiet(isPlain ? '' : words));
}

function secretRow({ name, description, tags, cells }: Row): TableRow {
  const labels = tags.flatMap((tag) => [' ', badge(spelt(tag), '')]);
  const about = description ? [element('div', 'quiet', spelt(description))] : [];
  return { key: [name], cells: [element('div', '', code(name), ...labels, ...about), ...cells.map(cellOf)] };
}

function environments({ project, env, rows, environments: envs, flags, shows }: View): HTMLElement {
  if (rows.length === 0) {
    const setting = { command: ['secret', 'set', '--project', project, '--env', env], operand: 'NAME' };
    return section('environments', ['Secrets'], note('No secrets yet. Add one:'), command(setting, flags));
  }
  const shown = rows.filter(({ name }) => shows(name));
  const count = shown.length < rows.length ? `${shown.length} of ${rows.length}` : String(rows.length);
  return section(
    'environments',
    ['Secrets ', quiet(count)],
    table(['Secret', ...envs.map(spelt)], shown.map(secretRow)),
  );
}

function lifeBar({ updatedAt, expiresAt }: SecretInfo, level: string): HTMLElement {
  const used = (Date.now() - timeOf(updatedAt)) / (timeOf(expiresAt) - timeOf(updatedAt));
  const percent = Date.now() >= timeOf(expiresAt) ? 100 : Math.max(Math.round(100 * used), 1);
  return Object.assign(element('progress', level), { max: 100, value: percent, ariaLabel: 'Life used' });
}

function expiry({ stored, findings, shows }: View): HTMLElement {
  const ending = findings.filter(({ problem }) => ['expired', 'stale', 'expiring'].includes(problem));
  const levels = new Map(ending.map((finding) => [idOf(finding as Address), finding.level]));
  const rows = stored
    .filter(({ name, expiresAt }) => expiresAt && shows(name))
    .sort((a, b) => timeOf(a.expiresAt) - timeOf(b.expiresAt))
    .map((secret) => ({
      key: [idOf(secret)],
      cells: [
        named(secret),
        lifeBar(secret, levels.get(idOf(secret)) ?? 'good'),
        when(timeOf(secret.expiresAt)),
        secret.rotation?.format ?? quiet('by hand'),
      ],
    }));
  const content = table(['Secret', 'Life used', 'Expires', 'Rotation'], rows);
  return section('expiry', ['Expiry'], rows.length === 0 ? note('None has an expiry.') : content);
}

function links({ stored, shows }: View): HTMLElement {
  const groups = stored
    .filter((secret) => secret.links.length > 0 && shows(secret.name))
    .map((secret) => [secret, ...secret.links]);
  const items = [...new Map(groups.map((group) => [group.map(idOf).sort().join(), group])).values()].map((group) =>
    element('li', '', ...group.flatMap((member) => [' = ', named(member)]).slice(1)),
  );
  return section('links', ['Links'], items.length === 0 ? note('None is linked.') : element('ul', '', ...items));
}

function auditLog(events: AuditEvent[]): HTMLElement {
  const rows = events.map((event) => {
    const { time, action, outcome, detail = '' } = event;
    const result = /done|asked/.test(outcome) ? outcome : badge(outcome, outcome === 'missing' ? 'warning' : 'failure');
    const what = element('span', '', `${action}: `, result, ' ', quiet(spelt(detail)));
    return { key: [event], cells: [named(event), what, when(timeOf(time))] };
  });
  const content = table(['Secret', 'Action', 'When'], rows);
  return section('audit', ['Audit log'], rows.length === 0 ? note('Nothing has been logged.') : content);
}

/** `filter` is in small letters. */
export function sectionsOf({ store, audit, flags }: Snapshot, filter: string): HTMLElement[] {
  const fits = (text = ''): boolean => text.toLowerCase().includes(filter);
  const rows = 'rows' in store ? store.rows : [];
  const described = new Set(rows.filter((row) => [row.description, ...row.tags].some(fits)).map(({ name }) => name));
  const shows = (name: string): boolean => fits(name) || described.has(name);
  const log = auditLog(audit.filter(({ name }) => shows(name)));
  if ('error' in store) {
    const why = [store.error, store.advice].map((text) => element('p', '', text));
    return [section('error', ['The secrets could not be read ', badge('failure', 'failure')], ...why), log];
  }
  const view = { ...store, flags, shows };
  return [health(view), environments(view), expiry(view), links(view), log];
}
