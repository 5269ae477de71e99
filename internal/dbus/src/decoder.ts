// Bytes to values, in the forms that the encoder takes. What the specification forbids throws.
import { alignmentOf, NUMBERS, parseSignature, type Type } from './signature.js';

function checkWellFormed(isWellFormed: boolean): void {
  if (!isWellFormed) throw new RangeError('A D-Bus message is malformed');
}

export class Decoder {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #isLittleEndian: boolean;
  #at = 0;

  constructor(bytes: Buffer, isLittleEndian: boolean) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#isLittleEndian = isLittleEndian;
  }

  /** Values that start at a multiple of 8: a struct's fields, a header or a body. */
  readStruct(types: Type[]): unknown[] {
    this.#take(0, 8);
    return types.map((type) => this.#read(type));
  }

  readBody(types: Type[]): unknown[] {
    const body = this.readStruct(types);
    checkWellFormed(this.#at === this.#bytes.length);
    return body;
  }

  #read({ code, parts }: Type): unknown {
    if (NUMBERS[code]) return this.#readNumber(code);
    if (code === 'b') return this.#readBoolean();
    if (code === 'a') return this.#readArray(parts[0] as Type);
    if (parts.length > 0) return this.readStruct(parts);
    if (code !== 'v') return this.#readText(code);
    const signature = this.#readText('g');
    const types = parseSignature(signature);
    checkWellFormed(types.length === 1);
    return { signature, value: this.#read(types[0] as Type) };
  }

  #readBoolean(): boolean {
    const number = this.#readNumber('u');
    checkWellFormed(number <= 1);
    return number === 1;
  }

  #readNumber(code: string): number {
    const size = alignmentOf(code);
    return this.#view[`get${NUMBERS[code] as 'Uint32'}`](this.#take(size, size), this.#isLittleEndian);
  }

  #readText(code: string): string {
    const size = this.#readNumber(code === 'g' ? 'y' : 'u');
    const start = this.#take(size + 1, 1);
    checkWellFormed(this.#bytes.indexOf(0, start) === start + size);
    return this.#bytes.toString('utf8', start, start + size);
  }

  #readArray(element: Type): unknown {
    const size = this.#readNumber('u');
    if (element.code === 'y') return this.#bytes.subarray(this.#take(size, 1), this.#at);
    const end = this.#take(0, alignmentOf(element.code)) + size;
    const items: unknown[] = [];
    while (this.#at < end) items.push(this.#read(element));
    checkWellFormed(this.#at === end);
    return element.code === '{' ? Object.fromEntries(items as [string, unknown][]) : items;
  }

  /** Moves past so many bytes, and returns where they start. */
  #take(size: number, alignment: number): number {
    const start = Math.ceil(this.#at / alignment) * alignment;
    this.#at = start + size;
    checkWellFormed(this.#at <= this.#bytes.length);
    return start;
  }
}
