import { damaged } from '../refusal.ts';

/** One tag of a TIFF directory. Its value is in the file's byte order. */
export interface Field {
  tag: number;
  type: number;
  count: number;
  value: Uint8Array;
}

/** The bytes of one value, by the number of its type. */
const TYPE_SIZES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const BIG_TIFF = 43;

/** Reads the structure of a TIFF or BigTIFF file. Whatever points outside the file is refused as damage. */
export class TiffFile {
  readonly littleEndian: boolean;
  /** The bytes of an offset. */
  readonly word: 4 | 8;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.littleEndian = bytes[0] === 0x49;
    this.word = this.#numberAt(2, 2) === BIG_TIFF ? 8 : 4;
  }

  /** The bytes of a directory's count of fields, and of each field. */
  get sizes(): { count: number; field: number } {
    return { count: this.word === 8 ? 8 : 2, field: 4 + 2 * this.word };
  }

  /** Where each directory starts. */
  directories(): number[] {
    const { word, sizes } = this;
    const starts = new Set<number>();
    for (let at = this.#numberAt(word, word); at !== 0 && !starts.has(at); ) {
      starts.add(at);
      at = this.#numberAt(at + sizes.count + this.#numberAt(at, sizes.count) * sizes.field, word);
    }
    return [...starts];
  }

  fields(directory: number, wanted: (tag: number) => boolean): Field[] {
    const { word, sizes } = this;
    const fields: Field[] = [];
    for (let index = 0, length = this.#numberAt(directory, sizes.count); index < length; index++) {
      const at = directory + sizes.count + index * sizes.field;
      const [tag, type, count] = [this.#numberAt(at, 2), this.#numberAt(at + 2, 2), this.#numberAt(at + 4, word)];
      const size = (TYPE_SIZES[type] ?? 0) * count;
      if (size === 0 || !wanted(tag)) continue;
      const start = size <= word ? at + 4 + word : this.#numberAt(at + 4 + word, word);
      fields.push({ tag, type, count, value: this.slice(start, size) });
    }
    return fields;
  }

  numbers({ value, count }: Field): number[] {
    const size = value.length / count;
    return Array.from({ length: count }, (_, index) => this.#decode(value.subarray(index * size, (index + 1) * size)));
  }

  encode(number: number, size: number): Uint8Array {
    const bytes = Uint8Array.from({ length: size }, (_, index) => Math.floor(number / 256 ** index) % 256);
    return this.littleEndian ? bytes : bytes.reverse();
  }

  slice(start: number, length: number): Uint8Array {
    if (start + length > this.#bytes.length) throw damaged('TIFF image');
    return this.#bytes.subarray(start, start + length);
  }

  #numberAt(start: number, size: number): number {
    return this.#decode(this.slice(start, size));
  }

  #decode(bytes: Uint8Array): number {
    const shiftIn = (number: number, byte: number): number => number * 256 + byte;
    return this.littleEndian ? bytes.reduceRight(shiftIn, 0) : bytes.reduce(shiftIn, 0);
  }
}
