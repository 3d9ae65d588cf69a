import { FIELDS, fieldNamed, type InvoiceField } from '../rules/fields.ts';

export function bare(key: string): string {
  return key.replace(/[-_ ]/g, '').toLowerCase();
}

/** The key that stands for one of an invoice's fields. Of `total` and `amount`, it is the first in the rules' list. */
export function keyFor(field: InvoiceField, keys: readonly string[]): string | undefined {
  const rank = (key: string): number => FIELDS[field].names.map(bare).indexOf(bare(key));
  return keys.filter((key) => fieldNamed(key) === field).sort((a, b) => rank(a) - rank(b))[0];
}
