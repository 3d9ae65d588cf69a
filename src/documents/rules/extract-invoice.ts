import { entriesOf } from './entries.ts';
import type { InvoiceField, InvoiceValues } from './fields.ts';
import { findCurrency } from './find-currency.ts';
import { findDate, findDueDate } from './find-date.ts';
import { findNetAndTax } from './find-net-and-tax.ts';
import { findNumber } from './find-number.ts';
import { findTotal } from './find-total.ts';
import { findVendor } from './find-vendor.ts';
import type { Finding } from './finding.ts';
import { linesOf, type TextPage } from './lines.ts';

export type InvoiceFindings = { [Field in InvoiceField]: Finding<InvoiceValues[Field]> };

/**
 * Finds the fields of an invoice or a till receipt in English, German, French or Dutch. Pages may be in any order.
 * Many documents have no net, tax or due date, so these can be `null` with no doubt.
 */
export function extractInvoice(pages: readonly TextPage[]): InvoiceFindings {
  const lines = linesOf(pages);
  const scanned = pages.some((page) => page.method !== 'text');
  const entries = entriesOf(lines, scanned);
  const { entry, ...total } = findTotal(entries, scanned);
  return {
    total,
    ...findNetAndTax(entries, total),
    currency: findCurrency(lines, entry?.line),
    date: findDate(lines, scanned),
    dueDate: findDueDate(lines, scanned),
    number: findNumber(lines),
    vendor: findVendor(lines),
  };
}
