import type { Engine } from '../engines/open-engine.ts';
import { blocksOf } from '../layout/columns.ts';
import { layOut } from '../layout/lay-out.ts';
import { heightOf, median, spanOf } from '../layout/words.ts';
import type { Recognized } from '../reader/protocol.ts';
import { type Bitmap, crop, fromBitmap, INK_BELOW, toBitmap } from './bitmap.ts';
import { evenLight } from './even-light.ts';
import { isMostlyGrain, whiten } from './grain.ts';
import { checkLanguage, requireLanguages } from './language.ts';
import { confidenceOf, type Read, type Reading, readerOf } from './reading.ts';
import { lookAgain } from './second-look.ts';
import { type Attempt, LEGIBLE_CONFIDENCE, readUpright } from './upright.ts';
import { markHesitations, vote } from './vote.ts';

/** A clean office scan reads above this, and is read only once. */
const CLEAN_CONFIDENCE = 88;
const MIN_SIDE = 16;
const MAX_SIDE = 16_000;
/** A smaller image is enlarged towards this, since Tesseract loses the points and commas of small print. */
const MIN_PIXELS = 2e6;

const ILLEGIBLE =
  'Little of this page could be read. If it holds text, scan it again at 300 dpi, or set "languages" to its language.';

/** The text of a scan or a photo, whichever way up it lies. */
export async function recognize(scan: Bitmap, engine: Engine, chosen?: readonly string[]): Promise<Recognized> {
  const languages = chosen ?? ['eng'];
  await requireLanguages(engine, languages);
  if (Math.min(scan.width, scan.height) < MIN_SIDE) return { text: '' };
  const even = await evenLight(await rescale(scan));
  if (!even.pixels.some((grey) => grey < INK_BELOW)) return { text: '' };
  const paper = isMostlyGrain(even) ? whiten(even) : even;

  const { bitmap, reading: first } = await readUpright(paper, readerOf(engine, languages));
  const { better, warning } = await checkLanguage(first, engine, chosen);
  const read = readerOf(engine, better ?? languages);
  let reading = better ? await read(bitmap) : first;
  if (engine.repeats && confidenceOf(reading) >= CLEAN_CONFIDENCE) reading = await lookAgain(bitmap, reading, read);
  const blocks = await readBlocks({ bitmap, reading }, read, engine);

  const illegible = reading.length > 0 && confidenceOf(blocks.flat()) < LEGIBLE_CONFIDENCE;
  const warnings = [...(warning ? [warning] : []), ...(illegible ? [ILLEGIBLE] : [])];
  const { text, unsure } = layOut(blocks);
  return { text, ...(warnings.length > 0 && { warnings }), ...(unsure.length > 0 && { unsure }) };
}

async function rescale(bitmap: Bitmap): Promise<Bitmap> {
  const { width, height } = bitmap;
  const wanted = Math.max(1, Math.min(3, Math.sqrt(MIN_PIXELS / (width * height))));
  const scale = Math.min(wanted, MAX_SIDE / Math.max(width, height));
  return scale === 1 ? bitmap : toBitmap(fromBitmap(bitmap).resize({ width: Math.ceil(width * scale) }));
}

/** The page's blocks in reading order. Those of a page that read poorly are read again. */
async function readBlocks(page: Attempt, read: Read, engine: Engine): Promise<Reading[]> {
  const blocks = blocksOf(page.reading.flat());
  if (blocks.length < 2) return [await settle(page, read, engine)];
  const readings: Reading[] = [];
  for (const words of blocks) {
    const inside = new Set(words);
    const rows = page.reading.map((row) => row.filter((word) => inside.has(word))).filter((row) => row.length > 0);
    if (confidenceOf(rows) >= CLEAN_CONFIDENCE) {
      readings.push(markHesitations(rows));
      continue;
    }
    // Where the lines of two columns are not level, reading them as one row garbles both.
    const { left, top, right, bottom } = spanOf(words);
    const pad = median(words.map(heightOf)) / 3;
    const box = { left: left - pad, top: top - pad, right: right + pad, bottom: bottom + pad };
    const bitmap = await crop(page.bitmap, box);
    readings.push(await settle({ bitmap, reading: await read(bitmap) }, read, engine));
  }
  return readings;
}

async function settle({ bitmap, reading }: Attempt, read: Read, { repeats }: Engine): Promise<Reading> {
  if (!repeats || reading.length === 0 || confidenceOf(reading) >= CLEAN_CONFIDENCE) return markHesitations(reading);
  const readBlurred = async (widen: number): Promise<Reading> => {
    const image = fromBitmap(bitmap).resize(Math.round(bitmap.width * widen), bitmap.height, { fit: 'fill' });
    const rows = await read(await toBitmap(image.blur(1.2)));
    return rows.map((row) => row.map((word) => ({ ...word, left: word.left / widen, right: word.right / widen })));
  };
  // Blurring joins the dots of till print, and widening opens up its narrow letters. Each mends other mistakes.
  return vote([reading, await readBlurred(1), await readBlurred(1.4)]);
}
