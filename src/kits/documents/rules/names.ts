import { anyOf, type Line, type Span } from './lines.ts';

/** A phrase that could be a firm's name. */
export interface Name extends Span {
  text: string;
  line: Line;
  /** It ends in a form of company, such as "Ltd". */
  incorporated: boolean;
  /** What follows it in its phrase, in plain letters. */
  rest: string;
}

const LEGAL_FORM = new RegExp(
  `(?<=\\S,? )(?:${[
    String.raw`gmbh(?: & co\.? kg)?|ug \(haftungsbeschrankt\)|ohg|gbr|e\.[kuv]|a\.g`,
    String.raw`s\.?a[. ]?r\.?l|sasu?|eurl|s\.a(?:\.s)?|[bn]\.v|bvba|v\.o\.f`,
    String.raw`(?:(?:pvt|pty|pte|co)\.?,? |private )?(?:ltd|limited)|llc|llp|plc|inc|corp(?:oration)?`,
    String.raw`s[do]n\.? ?bhd|bhd|berhad|s/b`,
  ].join('|')})(?![a-z])\\.?`,
);
/** Short company forms that are also ordinary words, so they count only in capitals. */
const SHORT_FORM = /(?<=\S )(?:AG|KG|UG|SA|BV|NV|AB|Oy)(?=$|,| [-·•●|(])/;
export const STREET =
  /\b(?:street|st|road|ave|lane|jalan|jln|lot|rue|box)\b|(?:str(?:aße|asse|aat|eet|\.)|weg|laan|platz) ?\d/;
const NOT_A_NAME = anyOf(
  /invoice|receipt|rechnung|factu|credit|gutschrift|avoir|\bbill\b|\bcopy\b|welcome|thank|\bpage\b|\bseite\b|\bdate\b|datum/,
  /\b(?:tel|fax|phone|www|gst|vat|reg|no|nr|gln|iban|order|cash|total|herrn?|frau|mrs?(?= [a-z]{2}))\b|[@:]|\d{4}/,
  /^(?:t\.a\.v|attn|z\. ?hd|c\/o)\b/,
  STREET,
);
const SEPARATOR = / [-·•●|] |, (?=\d|[a-z.-]+ \d)| \(\d/;
const LEAD = /^[^\p{L}\d]*(?:[^:]{1,30}: ?)?(?:(?:owned|sold|operated) by |for |verkauft von |vendu par )?/u;
const MAX_WORDS = 8;

export function namesOf(line: Line): Name[] {
  // OCR leaves wide gaps between the words of large print.
  const cells = line.scanned && line.cells.every(({ text }) => !text.includes(' ')) ? wholeOf(line) : line.cells;
  return cells.flatMap((cell): Name[] => {
    const start = cell.start + (LEAD.exec(cell.text)?.[0].length ?? 0);
    const plain = line.plain.slice(start, cell.end);
    const form = LEGAL_FORM.exec(plain) ?? SHORT_FORM.exec(line.text.slice(start, cell.end));
    const length = form ? form.index + form[0].length : (SEPARATOR.exec(plain)?.index ?? plain.length);
    const text = line.text.slice(start, start + length).replace(/ +/g, ' ');
    const words = text.split(' ');
    const prose = words.length > MAX_WORDS || words.filter((word) => /^\p{Ll}{2}/u.test(word)).length > 2;
    if (prose || !/\p{L}{3}|\p{Lu}\.\p{Lu}/u.test(text) || (!form && NOT_A_NAME.test(plain.slice(0, length))))
      return [];
    return [{ text, line, start, end: start + length, incorporated: form !== null, rest: plain.slice(length) }];
  });
}

function wholeOf({ plain, cells }: Line): Line['cells'] {
  const words = cells.filter(({ text }) => /[a-z&]/.test(text));
  const [start, end] = [words[0]?.start ?? 0, words.at(-1)?.end ?? 0];
  return [{ text: plain.slice(start, end), start, end }];
}

/** A name's letters and digits without its form of company, as a web address would have them. */
export function stemOf({ line, start, end }: Name): string {
  const plain = line.plain.slice(start, end);
  const form = LEGAL_FORM.exec(plain) ?? SHORT_FORM.exec(line.text.slice(start, end));
  return plain.slice(0, form?.index).replace(/[^a-z\d]/g, '');
}
