/** What the rules can find. */
export interface InvoiceValues {
  /** The amount billed, tax included and before any payment. A credit note's is negative. */
  total: number;
  /** The total less its tax. */
  net: number;
  tax: number;
  /** An ISO 4217 code. */
  currency: string;
  /** The date of issue, as `YYYY-MM-DD`. */
  date: string;
  dueDate: string;
  number: string;
  /** Who issued the document. */
  vendor: string;
}

export type InvoiceField = keyof InvoiceValues;

/** The kind of each field's value, and the names that a schema may give it. */
export const FIELDS: Record<InvoiceField, { kind: 'amount' | 'date' | 'text'; names: readonly string[] }> = {
  total: { kind: 'amount', names: ['total', 'totalAmount', 'grandTotal', 'invoiceTotal', 'gross', 'amount'] },
  net: { kind: 'amount', names: ['net', 'netAmount', 'subtotal'] },
  tax: { kind: 'amount', names: ['tax', 'taxAmount', 'totalTax', 'vat', 'vatAmount', 'gst'] },
  currency: { kind: 'text', names: ['currency', 'currencyCode'] },
  date: { kind: 'date', names: ['date', 'invoiceDate', 'issueDate', 'receiptDate'] },
  dueDate: { kind: 'date', names: ['dueDate'] },
  number: { kind: 'text', names: ['number', 'invoiceNumber', 'invoiceNo', 'invoiceId', 'receiptNumber'] },
  vendor: { kind: 'text', names: ['vendor', 'vendorName', 'company', 'supplier', 'seller', 'merchant', 'issuer'] },
};

/** The field that a schema's key stands for. `dueDate`, `due_date` and `Due Date` are one name. */
export function fieldNamed(key: string): InvoiceField | undefined {
  const bare = (name: string): string => name.replace(/[-_ ]/g, '').toLowerCase();
  return (Object.keys(FIELDS) as InvoiceField[]).find((field) => FIELDS[field].names.map(bare).includes(bare(key)));
}
