/** The words that decide what an amount is. */
const KEY_WORDS =
  `total subtotal amount rounding discount change charge inclusive exclusive including excluding payable balance invoice
  tendered summe gesamt betrag brutto netto rechnung totaal factuur facture montant`.split(/\s+/);
/** Words that are one letter from one of those, and mean something else. */
const LOOK_ALIKES = new Set('chance chante mount summa netty bounding founding sounding valance tenderer'.split(' '));
const LETTER_FOR: Record<string, string> = { 0: 'o', 1: 'l', 5: 's' };

/** Mends the labels in a scanned line of plain letters. Every offset is kept. */
export function mendWords(plain: string): string {
  return plain.replace(/[a-z\d]+/g, (word) => {
    if (word.length < 4 || word.length > 9 || /\d.*\d|^rm|\d$(?<!l1|a1)/.test(word)) return word;
    if (KEY_WORDS.includes(word) || LOOK_ALIKES.has(word)) return word;
    const [only, other] = KEY_WORDS.filter((key) => differInOne(key, word));
    if (only && !other) return only;
    return word.replace(/[015]/, (digit) => LETTER_FOR[digit] ?? digit);
  });
}

/** Whether two texts are the same but for one character. */
export function differInOne(a: string, b: string): boolean {
  return a.length === b.length && [...a].filter((character, index) => character !== b[index]).length === 1;
}
