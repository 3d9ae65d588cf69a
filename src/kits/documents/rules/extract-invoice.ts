import { isCreditNote, signed } from './credit-note.ts';
import { rowsOf } from './entries.ts';
import type { InvoiceField, InvoiceValues } from './fields.ts';
import { findCurrency } from './find-currency.ts';
import { findIssueAndDue } from './find-date.ts';
import { findNetAndTax } from './find-net-and-tax.ts';
import { findNumber } from './find-number.ts';
import { findTotal } from './find-total.ts';
import { findVendor } from './find-vendor.ts';
import type { Finding } from './finding.ts';
import { linesOf, type TextPage } from './lines.ts';

type InvoiceFindings = { [Field in InvoiceField]: Finding<InvoiceValues[Field]> };

/**
 * Finds the fields of an invoice or a till receipt in English, German, French or Dutch. Pages may be in any order.
 * Many documents have no net, tax or due date, so these can be `null` with no doubt.
 */
export function extractInvoice(pages: readonly TextPage[]): InvoiceFindings {
  const lines = linesOf(pages);
  const rows = rowsOf(lines);
  const { entry, ...total } = findTotal(rows.flatMap((row) => row.amounts));
  return {
    ...signed({ total, ...findNetAndTax(lines, rows, total) }, isCreditNote(lines)),
    currency: findCurrency(lines, entry?.line),
    ...findIssueAndDue(lines),
    number: findNumber(lines),
    vendor: findVendor(lines),
  };
}
