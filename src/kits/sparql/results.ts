import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { XSD } from './term-type.ts';

export interface SparqlResult {
  /** An unbound variable is left out of its row. An ASK gives one row, `{ answer }`. */
  rows: Record<string, string | number | boolean>[];
  /** Whether the limit cut rows off. */
  truncated: boolean;
}

const TERM = z.object({ type: z.string(), value: z.string(), datatype: z.string().optional() });
const RESULTS = z.union([
  z.object({ boolean: z.boolean() }),
  z.object({ results: z.object({ bindings: z.array(z.record(z.string(), TERM)) }) }),
]);
const WHOLE = /^((non)?(positive|negative))?integer$|^(unsigned)?(long|int|short|byte)$/i;

/** Reads the SPARQL 1.1 Query Results JSON Format. */
export function readResults(json: string, limit: number): SparqlResult {
  let read: z.infer<typeof RESULTS>;
  try {
    read = RESULTS.parse(JSON.parse(json));
  } catch {
    throw new PerdureError('SPARQL_REFUSED', "The reply is not SPARQL 1.1 results in JSON. Check the endpoint's URL.");
  }
  if ('boolean' in read) return { rows: [{ answer: read.boolean }], truncated: false };
  const { bindings } = read.results;
  const rows = bindings
    .slice(0, limit)
    .map((row) => Object.fromEntries(Object.entries(row).map(([name, term]) => [name, plainValue(term)])));
  return { rows, truncated: bindings.length > limit };
}

function plainValue({ type, value, datatype }: z.infer<typeof TERM>): string | number | boolean {
  if (type === 'bnode') return `_:${value}`;
  const local = datatype?.startsWith(XSD) ? datatype.slice(XSD.length) : '';
  if (local === 'boolean' && /^(true|false|1|0)$/.test(value)) return value === 'true' || value === '1';
  const number = /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(value) ? Number(value) : Number.NaN;
  if (WHOLE.test(local)) return Number.isSafeInteger(number) ? number : value;
  return ['decimal', 'double', 'float'].includes(local) && Number.isFinite(number) ? number : value;
}
