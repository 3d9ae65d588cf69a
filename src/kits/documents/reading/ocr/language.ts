import type { Engine } from '../engines/open-engine.ts';
import { Lack } from '../reader/packages.ts';
import { confidenceOf, type Reading } from './reading.ts';
import { LEGIBLE_CONFIDENCE } from './upright.ts';

/** Common words of prose and of bills, without accents, since a reading as English loses those. */
const LANGUAGES = Object.entries({
  eng: ['English', 'the and of to is for with that this are from your by be or invoice amount thank you'],
  fra: ['French', 'le la les des du de et est une un pour dans que qui sur avec au aux ce vous facture montant tva'],
  deu: ['German', 'der die das und ist nicht mit von den dem ein eine fur auf zu im sie wir bei rechnung betrag mwst'],
  nld: ['Dutch', 'de het een van en voor met niet zijn op te dat aan uw bij wij factuur bedrag btw totaal'],
  spa: ['Spanish', 'el la los las de del que en un una por con para es su al como factura importe fecha'],
  ita: ['Italian', 'il la di che un una per con non del della sono le gli nel alla fattura importo totale'],
  por: ['Portuguese', 'os de do da dos das que em um uma para com nao por ao seu fatura valor'],
}).map(([code, [name = '', words = '']]) => ({ code, name, words: new Set(words.split(' ')) }));

/** An address or a name can hold a few foreign words. */
const DISTINCT_WORDS_NEEDED = 4;

/** @throws Lack unless the engine has all these languages. */
export async function requireLanguages({ languages }: Engine, codes: readonly string[]): Promise<void> {
  if (!languages) return;
  const missing: string[] = [];
  for (const code of codes) if (!(await languages.has(code))) missing.push(code);
  if (missing.length > 0)
    throw new Lack(`The OCR engine lacks "${missing.join('", "')}". ${languages.howToAdd(missing)}`);
}

/**
 * What to do about a page that turns out not to be in the language that it was read as: read it with `better` ones, or
 * give a `warning`. Tesseract turns to a second language only for words that the first reads badly, and a word without
 * its accents reads well.
 */
export async function checkLanguage(
  reading: Reading,
  { languages }: Engine,
  chosen: readonly string[] | undefined,
): Promise<{ better?: string[]; warning?: string }> {
  if (!languages || confidenceOf(reading) < LEGIBLE_CONFIDENCE) return {};
  const { code = 'eng', name } = languageOf(reading.flatMap((row) => row.map(({ text }) => text)).join(' ')) ?? {};
  if (code === 'eng' || code === chosen?.[0]) return {};
  const installed = await languages.has(code);
  const allowed = chosen?.includes(code) ?? true;
  if (installed && allowed) return { better: [...new Set([code, ...(chosen ?? [])])] };
  const steps = [allowed ? [] : `Add "${code}" to "languages".`, installed ? [] : languages.howToAdd([code])].flat();
  return { warning: `This page seems to be in ${name}, so accents may be lost. ${steps.join(' ')}` };
}

/** The language that a text is in, if it is one of the few that its words are known for. */
function languageOf(text: string): { code: string; name: string } | undefined {
  const plain = text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  const tokens = new Set(plain.match(/\p{L}+/gu));
  const [best] = LANGUAGES.map(({ code, name, words }) => ({
    code,
    name,
    hits: [...words].filter((word) => tokens.has(word)).length,
  })).sort((a, b) => b.hits - a.hits);
  return best && best.hits >= DISTINCT_WORDS_NEEDED ? { code: best.code, name: best.name } : undefined;
}
