import { escapeText, type Key, unescapeText } from '@passwd-keyring/api';
import { idOf } from '@passwd-keyring/api/internal';
import { DOTENV_NAME, dotenvValues, type Statement } from '@passwd-keyring/input/dotenv';
import type { Entries } from '@passwd-keyring/vault-file';
import { prefixIn, type Section } from './format.js';

/** A variable's name cannot hold the usual escape, so a user that is no such name is written in hex after this. */
const HEX_NAME = 'passwd-keyring.';
/** What would not stay one line in single quotes, for dotenv and for a shell alike. */
const UNFIT = /['\0-\x1f\u2028\u2029]|\\$/;

const variableOf = ({ realm, user }: Key): string =>
  prefixIn(realm) +
  (DOTENV_NAME.test(user) && !user.startsWith(HEX_NAME) ? user : HEX_NAME + Buffer.from(user).toString('hex'));

function keysOf(realm: string, variable: string | undefined): Key[] {
  if (!variable?.startsWith(prefixIn(realm))) return [];
  const name = variable.slice(prefixIn(realm).length);
  return [
    { realm, user: name.startsWith(HEX_NAME) ? Buffer.from(name.slice(HEX_NAME.length), 'hex').toString() : name },
  ];
}

interface Line {
  section: Section;
  statement: Statement;
}

export function* entriesIn(sections: Section[], group: string): Generator<void, Entries> {
  const lastOfRealm = new Map<string, Section>();
  const found = new Map<string, Key & { lines: Line[] }>();
  for (const section of sections.filter((each) => each.group === group)) {
    lastOfRealm.set(section.realm, section);
    for (const statement of section.statements) {
      for (const key of keysOf(section.realm, statement.name)) addLine(key, { section, statement });
      yield;
    }
  }

  function addLine({ realm, user }: Key, line: Line): void {
    const entry = found.get(idOf({ realm, user })) ?? { realm, user, lines: [] };
    entry.lines.push(line);
    found.set(idOf(entry), entry);
  }

  /** The last one wins, as in dotenv. */
  const lineOf = (key: Key): Line | undefined => found.get(idOf(key))?.lines.at(-1);

  function sectionFor(realm: string): Section {
    const section = lastOfRealm.get(realm) ?? { group, realm, statements: [] };
    if (!lastOfRealm.has(realm)) sections.push(section);
    lastOfRealm.set(realm, section);
    return section;
  }

  return {
    check() {},
    has: (key) => found.has(idOf(key)),
    list: () => [...found.values()],
    groups: () => sections.flatMap((each) => (each.statements.some(({ name }) => name) ? each.group : [])),
    get(key) {
      const { name = '', source = '' } = lineOf(key)?.statement ?? {};
      const value = dotenvValues(source).get(name);
      return value && unescapeText(value);
    },
    set(key, password) {
      const name = variableOf(key);
      const statement = { name, source: `${name}='${escapeText(password, UNFIT)}'` };
      const old = lineOf(key);
      if (old) Object.assign(old.statement, statement);
      else {
        const section = sectionFor(key.realm);
        section.statements.push(statement);
        addLine(key, { section, statement });
      }
    },
    delete(key) {
      for (const { section, statement } of found.get(idOf(key))?.lines ?? []) {
        section.statements.splice(section.statements.indexOf(statement), 1);
      }
      return found.delete(idOf(key));
    },
  };
}
