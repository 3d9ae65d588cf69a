import { entriesOf } from './entries.ts';
import { findCurrency } from './find-currency.ts';
import { findDate } from './find-date.ts';
import { findNumber } from './find-number.ts';
import { findTotal } from './find-total.ts';
import { linesOf } from './lines.ts';

export interface Invoice {
  /** The amount billed, tax included and before any payment. */
  total: number | null;
  /** The date of issue, as `YYYY-MM-DD`. */
  date: string | null;
  number: string | null;
  /** An ISO 4217 code. */
  currency: string | null;
  /** One sentence for each thing that a person should check. Each names its field. */
  doubts: string[];
}

export interface InvoicePage {
  page: number;
  text: string;
  /** Text that is not known to come from a text layer is treated as OCR, whose total needs confirming. */
  method?: 'text' | 'ocr';
}

/** Finds the fields of an invoice or a till receipt in English, German, French or Dutch. Pages may be in any order. */
export function extractInvoice(pages: readonly InvoicePage[]): Invoice {
  const lines = pages.toSorted((a, b) => a.page - b.page).flatMap((page) => linesOf(page.text));
  const scanned = pages.some((page) => page.method !== 'text');
  const total = findTotal(entriesOf(lines, scanned), scanned);
  const date = findDate(lines, scanned);
  const number = findNumber(lines);
  const currency = findCurrency(lines, total.entry?.line);
  return {
    total: total.value,
    date: date.value,
    number: number.value,
    currency: currency.value,
    doubts: [total, date, number, currency].flatMap((finding) => finding.doubts),
  };
}
