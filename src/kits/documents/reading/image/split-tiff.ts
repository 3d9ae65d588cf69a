import { checkPages, checkPixels, checkSize } from '../limits.ts';
import { damaged } from '../refusal.ts';
import { type Field, TiffFile } from './tiff-file.ts';

const SUBFILE_TYPE = 254;
/** The bits of that tag which mark a thumbnail and a mask. */
const NOT_A_PAGE = 0b101;
const [WIDTH, HEIGHT] = [256, 257];
const SUB_DIRECTORIES = 330;
/** From here up, tags hold a maker's notes, which decoding does not need. */
const PRIVATE = 32_768;
/** For strips and for tiles: the tag of their offsets, and that of their lengths. */
const PIECES = new Map([
  [273, 279],
  [324, 325],
]);
const [LONG, LONG8] = [4, 16];

/** A TIFF file for each page. The pixels are copied as they are compressed, so nothing is decoded. */
export function splitTiff(bytes: Uint8Array): Uint8Array[] {
  const tiff = new TiffFile(bytes);
  const numberOf = (directory: number, wanted: number): number => {
    const [field] = tiff.fields(directory, (tag) => tag === wanted);
    return (field && tiff.numbers(field)[0]) ?? 0;
  };
  const pages = tiff.directories().filter((start) => (numberOf(start, SUBFILE_TYPE) & NOT_A_PAGE) === 0);
  checkPages(pages.length);
  if (pages.length === 0) throw damaged('TIFF image');
  let total = 0;
  return pages.map((start) => {
    checkPixels(numberOf(start, WIDTH), numberOf(start, HEIGHT));
    const fields = tiff.fields(start, (tag) => tag !== SUB_DIRECTORIES && tag < PRIVATE);
    const chunks = writePage(tiff, fields);
    // Pages may share their pixels, and so add up to more than the file.
    total += chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    checkSize(total);
    return Buffer.concat(chunks);
  });
}

function writePage(tiff: TiffFile, fields: readonly Field[]): Uint8Array[] {
  const { word, sizes } = tiff;
  const body: Uint8Array[] = [];
  let end = 2 * word + sizes.count + fields.length * sizes.field + word;
  const place = (chunk: Uint8Array): number => {
    const start = end;
    // Values start on even offsets.
    body.push(chunk, new Uint8Array(chunk.length % 2));
    end += chunk.length + (chunk.length % 2);
    return start;
  };

  const movePieces = (offsets: Field): Field => {
    const lengths = fields.find(({ tag }) => tag === PIECES.get(offsets.tag));
    if (!lengths) throw damaged('TIFF image');
    const lengthOf = tiff.numbers(lengths);
    const moved = tiff.numbers(offsets).map((start, index) => place(tiff.slice(start, lengthOf[index] ?? 0)));
    const value = Buffer.concat(moved.map((start) => tiff.encode(start, word)));
    return { ...offsets, type: word === 8 ? LONG8 : LONG, value };
  };

  const directory = fields.flatMap((field) => {
    const { tag, type, count, value } = PIECES.has(field.tag) ? movePieces(field) : field;
    const inline = value.length <= word ? Buffer.concat([value], word) : tiff.encode(place(value), word);
    return [tiff.encode(tag, 2), tiff.encode(type, 2), tiff.encode(count, word), inline];
  });
  const header = [tiff.slice(0, word), tiff.encode(2 * word, word)];
  return [...header, tiff.encode(fields.length, sizes.count), ...directory, new Uint8Array(word), ...body];
}
