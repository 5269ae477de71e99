import { KeyringError } from '@passwd-keyring/api';
import type { Database } from './codec/container.js';
import type { Field, Fields } from './codec/fields.js';
import { withOldPassword } from './history.js';
import { dataOf, nowField, RECORD, textField, textOf, timeOf, uuidField, withFields } from './values.js';

/** An alias, `[[uuid]]`, or a shortcut, `[~uuid~]`. */
export const LINK: RegExp = /^(?:\[\[([\da-f]{32})\]\]|\[~([\da-f]{32})~\])$/i;

export const uuidOf = (record: Fields): string | undefined => dataOf(record, RECORD.uuid)?.toString('hex');
export const isProtected = (record: Fields): boolean => dataOf(record, RECORD.protected)?.some(Boolean) ?? false;

function linkOf(record: Fields): string | undefined {
  if (dataOf(record, RECORD.password)?.length !== 36) return undefined;
  const [, alias, shortcut] = LINK.exec(textOf(record, RECORD.password)) ?? [];
  return (alias ?? shortcut)?.toLowerCase();
}

export function checkUnprotected(record: Fields): void {
  if (!isProtected(record)) return;
  const title = JSON.stringify(textOf(record, RECORD.title));
  throw new KeyringError('DENIED', `The record ${title} is protected.`, {
    hint: 'Unprotect it in Password Safe to change it.',
  });
}

/** A database's records, changed by Password Safe's rules. A record is known by its place, which never moves. */
export class Records {
  readonly #slots: Database['records'];
  #links: { bases: Map<string, number>; borrowers: Set<number> } | undefined;

  constructor({ records }: Database) {
    this.#slots = records;
  }

  /** The places that hold a record. */
  places(): number[] {
    return [...this.#slots.keys()].filter((place) => this.at(place).length > 0);
  }

  at(place: number): Fields {
    return this.#slots[place] ?? [];
  }

  /** Through any alias or shortcut. */
  passwordAt(place: number): string {
    const seen = new Set([place]);
    let last = place;
    for (let base = this.#baseOf(last); base !== undefined; base = this.#baseOf(last)) {
      if (seen.has(base)) {
        const title = JSON.stringify(textOf(this.at(place), RECORD.title));
        throw new KeyringError('CORRUPT', `The record ${title} is an alias in a circle.`, {
          hint: 'Set its password to mend it.',
        });
      }
      seen.add(base);
      last = base;
    }
    return textOf(this.at(last), RECORD.password);
  }

  /** Returns its place. */
  add(fields: Fields): number {
    const record = withFields([uuidField(RECORD.uuid), nowField(RECORD.createdAt)], ...fields);
    this.#put(this.#slots.length, record);
    return this.#slots.length - 1;
  }

  /** A new password sends the old one to the history. An alias that is given one stops being an alias. */
  change(place: number, changed: Field[], removed: number[] = []): void {
    const record = this.at(place);
    const next = withFields(record, ...changed).filter(({ type }) => !removed.includes(type));
    const stamps = [nowField(RECORD.changedAt)];
    const old = textOf(record, RECORD.password);
    if (textOf(next, RECORD.password) !== old) {
      stamps.push(nowField(RECORD.passwordChangedAt));
      const time = timeOf(record, RECORD.passwordChangedAt) || timeOf(record, RECORD.createdAt) || 0;
      const history = textOf(next, RECORD.history);
      const longer = this.#baseOf(place) === undefined ? withOldPassword(history, { time, password: old }) : history;
      if (longer !== history) stamps.push(textField(RECORD.history, longer));
    }
    this.#put(place, withFields(next, ...stamps));
  }

  /** Records that borrowed its password get it as their own. */
  remove(place: number): void {
    const password = { type: RECORD.password, data: dataOf(this.at(place), RECORD.password) ?? Buffer.alloc(0) };
    for (const borrower of [...this.#linked().borrowers]) {
      if (this.#baseOf(borrower) === place) this.#put(borrower, withFields(this.at(borrower), password));
    }
    this.#put(place, []);
  }

  #put(place: number, record: Fields): void {
    const uuid = uuidOf(this.at(place));
    if (uuid && this.#links?.bases.get(uuid) === place) this.#links.bases.delete(uuid);
    this.#slots[place] = record;
    this.#index(place);
  }

  #baseOf(place: number): number | undefined {
    const link = linkOf(this.at(place));
    return link === undefined ? undefined : this.#linked().bases.get(link);
  }

  #linked(): { bases: Map<string, number>; borrowers: Set<number> } {
    if (!this.#links) {
      this.#links = { bases: new Map(), borrowers: new Set() };
      for (const place of this.#slots.keys()) this.#index(place);
    }
    return this.#links;
  }

  #index(place: number): void {
    if (!this.#links) return;
    const uuid = uuidOf(this.at(place));
    if (uuid && !this.#links.bases.has(uuid)) this.#links.bases.set(uuid, place);
    if (linkOf(this.at(place))) this.#links.borrowers.add(place);
  }
}
