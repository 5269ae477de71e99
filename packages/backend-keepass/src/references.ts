import { KeyringError, unescapeText } from '@passwd-keyring/api';
import { warnOnce } from '@passwd-keyring/api/internal';
import { totp } from '@passwd-keyring/vault-file';
import type { Element } from './codec/xml.js';
import { STANDARD_FIELDS } from './database.js';
import { OWN_PLACEHOLDER, type OwnFields, valueOfPlaceholder } from './placeholders.js';
import { totpSettingsOf } from './totp-settings.js';
import { childOf, childrenOf, idOf, pairOf, stringOf, textAt } from './tree.js';

/** `{REF:<the field wanted>@<the field searched>:<text>}` */
const REFERENCE: RegExp = /\{REF:([TUPANI])@([TUPANIO]):([^}]{1,1024})\}/gi;
const ANY_PLACEHOLDER = new RegExp(`${REFERENCE.source}|${OWN_PLACEHOLDER.source}`, 'gi');
const FIELDS: Record<string, string> = { T: 'Title', U: 'UserName', P: 'Password', A: 'URL', N: 'Notes' };
const STANDARD: string[] = Object.values(STANDARD_FIELDS);
const SHOWN = ['Title', 'UserName', 'URL'];
/** KeePass itself stops at 12 levels. */
const LIMITS = { depth: 32, steps: 10_000, length: 1024 * 1024 };

function searchedIn(entry: Element, letter: string): string[] {
  if (letter === 'I') return [idOf(entry)];
  if (letter !== 'O') return [stringOf(entry, FIELDS[letter] ?? '')];
  return childrenOf(entry, 'String').flatMap((pair) =>
    STANDARD.includes(textAt(pair, 'Key')) ? [] : textAt(pair, 'Value'),
  );
}

/** The first release did not escape what looks like a placeholder. In an entry that we made, it is the text itself. */
const isMadeByUs = (entry: Element): boolean => /^Saved by [^\n]*$/.test(stringOf(entry, 'Notes'));

function isSecret(entry: Element, field: string): boolean {
  if (STANDARD.includes(field)) return !SHOWN.includes(field);
  return childOf(pairOf(entry, 'String', field), 'Value')?.secret !== undefined;
}

/** One field on its way to being filled in. */
interface Work {
  entry: Element;
  field: string;
  steps: number;
  /** The fields that are being filled in, from the outermost. */
  path: [Element, string][];
}

function fail({ entry }: Work, what: string): never {
  const title = JSON.stringify(stringOf(entry, 'Title'));
  throw new KeyringError('CORRUPT', `The references in the entry ${title} ${what}.`, {
    hint: 'Set it again to mend it.',
  });
}

function warnOfUnfilled({ entry, field }: Work, which: string): void {
  if (field !== 'Password') return;
  const title = JSON.stringify(stringOf(entry, 'Title'));
  warnOnce(
    'PASSWD_KEYRING_VAULT',
    `The password of the entry ${title} has a placeholder ${which}, and is given as it is written. Check it in KeePassXC.`,
  );
}

const isUnderWay = ({ path }: Work, entry: Element, field: string): boolean =>
  path.some(([other, name]) => other === entry && name === field);

/** Fills in references among a set of entries, and each one's own placeholders. One that leads to nothing stays as it is written. */
export class References {
  readonly #entries: () => Element[];
  readonly #indexes = new Map<string, Map<string, Element>>();

  constructor(entries: () => Element[]) {
    this.#entries = entries;
  }

  /** Call this when an entry has changed. */
  forget(): void {
    this.#indexes.clear();
  }

  /** A title, a user name and a URL get printed and logged, so there a reference to a secret stays as it is written. */
  resolve(entry: Element, field: string): string {
    const text = stringOf(entry, field);
    return text.includes('{') ? this.#expand(entry, field, { entry, field, steps: 0, path: [] }) : unescapeText(text);
  }

  /** The entries that a text refers to directly. */
  targetsOf(text: string): Element[] {
    return [...text.matchAll(REFERENCE)].flatMap(
      ([, , searched = '', sought = '']) => this.#find(searched.toUpperCase(), sought) ?? [],
    );
  }

  #expand(entry: Element, field: string, work: Work): string {
    if (isUnderWay(work, entry, field)) fail(work, 'go round in a circle');
    if (work.path.length > LIMITS.depth || ++work.steps > LIMITS.steps) fail(work, 'are too many');

    const stored = stringOf(entry, field);
    let length = 0;
    work.path.push([entry, field]);
    const text = stored.replace(ANY_PLACEHOLDER, (written, wanted?: string, searched?: string, sought?: string) => {
      if (!wanted && isMadeByUs(entry)) {
        warnOfUnfilled(work, 'in an entry whose notes are "Saved by …"');
        return written;
      }
      const value =
        wanted && searched && sought
          ? this.#borrow(this.#find(searched.toUpperCase(), sought), FIELDS[wanted.toUpperCase()], work)
          : valueOfPlaceholder(written, this.#ownFields(entry, work));
      if (value === undefined) warnOfUnfilled(work, 'that leads to nothing');
      length += value?.length ?? 0;
      return length > LIMITS.length ? fail(work, 'are too long') : (value ?? written);
    });
    work.path.pop();
    return text === stored ? unescapeText(stored) : text;
  }

  /** With no field, the entry's id. */
  #borrow(target: Element | undefined, field: string | undefined, work: Work): string | undefined {
    if (!target) return undefined;
    if (!field) return idOf(target).toUpperCase();
    return SHOWN.includes(work.field) && isSecret(target, field) ? undefined : this.#expand(target, field, work);
  }

  #ownFields(entry: Element, work: Work): OwnFields {
    const field = (name: string): string | undefined => {
      const exists = STANDARD.includes(name) || pairOf(entry, 'String', name) !== undefined;
      return exists && !isUnderWay(work, entry, name) ? this.#borrow(entry, name, work) : undefined;
    };
    return {
      field,
      totp() {
        const settings = totpSettingsOf((name) => field(name) ?? '');
        return settings && totp(settings, new Date()).code;
      },
    };
  }

  #find(letter: string, sought: string): Element | undefined {
    let index = this.#indexes.get(letter);
    if (!index) {
      const pairs = this.#entries().flatMap((entry) =>
        searchedIn(entry, letter).map((text): [string, Element] => [text, entry]),
      );
      // Of several, the first.
      index = new Map(pairs.reverse());
      this.#indexes.set(letter, index);
    }
    return index.get(letter === 'I' ? sought.toLowerCase() : sought);
  }
}
