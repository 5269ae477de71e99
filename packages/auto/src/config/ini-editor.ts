// Edits an INI file's bytes. Nothing here does I/O.
import { decodeText, wideEncodingOf } from '@passwd-keyring/input';
import { parseLine, TOP } from './ini.js';

/** One setting's place in a file. */
export interface Slot {
  section: string;
  key: string;
}

/** Gives the same text for every spelling of a section's name, or of a key. */
export interface Spelling {
  section(name: string): string;
  key(key: string): string;
}

/** Changes one setting and leaves every other byte alone. */
export class IniEditor {
  readonly #spelling: Spelling;
  readonly #wide: string | undefined;
  readonly #mark: string;
  readonly #ending: string;
  /** Each with its line ending. Unless the file is UTF-16 they are held as bytes, since each may have its own encoding. */
  readonly #lines: string[];

  constructor(bytes: Buffer, spelling: Spelling) {
    this.#spelling = spelling;
    this.#wide = wideEncodingOf(bytes);
    const littleEndian = this.#wide === 'utf-16be' ? Buffer.from(bytes).swap16() : bytes;
    const text = littleEndian.toString(this.#wide ? 'utf16le' : 'latin1');
    this.#mark = /^(\ufeff|\xef\xbb\xbf)?/.exec(text)?.[0] ?? '';
    this.#ending = /\r\n|\r|\n/.exec(text)?.[0] ?? '\n';
    this.#lines = text.slice(this.#mark.length).match(/[^\r\n]*(?:\r{1,2}\n|\r|\n)|[^\r\n]+/g) ?? [];
  }

  get bytes(): Buffer {
    const bytes = Buffer.from(this.#mark + this.#lines.join(''), this.#wide ? 'utf16le' : 'latin1');
    return this.#wide === 'utf-16be' ? bytes.swap16() : bytes;
  }

  /** Of several lines for it, the last counts. */
  get(slot: Slot): string | undefined {
    const line = parseLine(this.#textAt(this.#linesOf(slot).at(-1)));
    return line.kind === 'assignment' ? line.value : undefined;
  }

  set(slot: Slot, value: string): void {
    const at = this.#linesOf(slot).at(-1);
    const text = this.#textAt(at);
    const old = parseLine(text);
    if (at === undefined || old.kind !== 'assignment') {
      this.#insert(this.#placeFor(slot), `${slot.key} = ${value}`);
      return;
    }
    const changed = text.slice(0, old.valueAt) + value + text.slice(old.valueAt + old.value.length);
    this.#lines[at] = this.#encoded(changed) + (/[\r\n]*$/.exec(this.#lines[at] ?? '')?.[0] ?? '');
  }

  /** Returns whether it was set. A section that is left with nothing in it goes too. */
  unset(slot: Slot): boolean {
    const lines = this.#linesOf(slot);
    const rest = this.#linesIn(slot.section).filter((at) => !lines.includes(at));
    const isEmptied = slot.section !== TOP && rest.every((at) => /^\s*(\[.*\]\s*)?$/.test(this.#textAt(at)));
    const gone = lines.length > 0 && isEmptied ? [...lines, ...rest] : lines;
    for (const at of gone.sort((a, b) => b - a)) this.#lines.splice(at, 1);
    return lines.length > 0;
  }

  #textAt(at: number | undefined): string {
    const line = (this.#lines[at ?? -1] ?? '').replace(/[\r\n]+$/, '');
    return this.#wide ? line : decodeText(Buffer.from(line, 'latin1'));
  }

  #encoded(text: string): string {
    return this.#wide ? text : Buffer.from(text).toString('latin1');
  }

  /** The indexes of a section's lines, with its headings. */
  #linesIn(section: string): number[] {
    let current = TOP;
    return [...this.#lines.keys()].filter((at) => {
      const line = parseLine(this.#textAt(at));
      if (line.kind === 'heading') current = line.name;
      return this.#spelling.section(current) === this.#spelling.section(section);
    });
  }

  #hasKey(text: string, key: string): boolean {
    const line = parseLine(text);
    return line.kind === 'assignment' && this.#spelling.key(line.key) === this.#spelling.key(key);
  }

  #linesOf({ section, key }: Slot): number[] {
    return this.#linesIn(section).filter((at) => this.#hasKey(this.#textAt(at), key));
  }

  /** Below a comment that shows the key, or else below the section's last setting. A new section goes last. */
  #placeFor({ section, key }: Slot): number {
    const lines = this.#linesIn(section);
    const example = lines.find((at) => this.#hasKey(this.#textAt(at).replace(/^[#;\s]+/, ''), key));
    const last = example ?? lines.findLast((at) => parseLine(this.#textAt(at)).kind !== 'blank');
    if (last !== undefined) return last + 1;
    if (section === TOP) return lines.length === this.#lines.length ? lines.length : 0;
    if (this.#lines.length > 0) this.#insert(this.#lines.length, '');
    this.#insert(this.#lines.length, `[${section}]`);
    return this.#lines.length;
  }

  #insert(at: number, text: string): void {
    const above = this.#lines[at - 1];
    if (above !== undefined && !/[\r\n]$/.test(above)) this.#lines[at - 1] = above + this.#ending;
    this.#lines.splice(at, 0, this.#encoded(text) + this.#ending);
  }
}
