// npx perdure run examples/cookbook/csv-pipeline.ts --input '{"file": "examples/cookbook/sales.csv"}'
import { readFile } from 'node:fs/promises';
import { PerdureError } from 'perdure';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

/** A `PerdureError` is not retried: the file would be no better the next time. */
const badFile = (problem: string): PerdureError => new PerdureError('BAD_CSV', problem);

/** UTF-8, or UTF-16 with a byte order mark. The decoder drops the mark. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw badFile(`The file is not valid ${encoding}. Save it as UTF-8.`);
  }
}

/** A quoted field may hold commas, line breaks and doubled quotes. */
function parse(text: string): string[][] {
  const field = /(?:"([^"]*(?:""[^"]*)*)"|(?!")([^,\n]*))(,|\n|$)/y;
  const source = text.replace(/\r\n?/g, '\n');
  const rows: string[][] = [];
  for (let row: string[] = []; ; ) {
    const match = field.exec(source);
    if (!match) throw badFile(`Row ${rows.length + 1} has a stray quote. Close the field, or double the quote.`);
    const [, quoted, bare = '', end] = match;
    row.push(quoted?.replaceAll('""', '"') ?? bare);
    if (end === ',') continue;
    rows.push(row);
    if (end === '') return rows;
    row = [];
  }
}

function toSales([header = [], ...rows]: string[][]) {
  const names = header.map((name) => name.trim().toLowerCase());
  const missing = ['region', 'amount'].find((name) => !names.includes(name));
  if (missing) throw badFile(`The first row has no "${missing}" column. Add it, and separate columns with commas.`);

  const sales: { region: string; cents: number }[] = [];
  const rejected: { row: number; cells: string[] }[] = [];
  for (const [index, cells] of rows.entries()) {
    if (cells.every((cell) => cell.trim() === '')) continue;
    const [region, amount = ''] = ['region', 'amount'].map((name) => cells[names.indexOf(name)]?.trim());
    if (region && cells.length === names.length && /^-?\d+(\.\d\d?)?$/.test(amount)) {
      sales.push({ region, cents: Math.round(Number(amount) * 100) });
    } else rejected.push({ row: index + 2, cells });
  }
  return { sales, rejected };
}

export const salesByRegion = pipeline('sales-by-region', z.object({ file: z.string() }))
  .step('read', async ({ file }, { signal }) => decode(await readFile(file, { signal })))
  .step('parse', parse)
  .step('validate', toSales, { as: 'checked' })
  .step('add', ({ sales }) => {
    const sums = new Map<string, number>();
    for (const { region, cents } of sales) sums.set(region, (sums.get(region) ?? 0) + cents);
    return [...sums].map(([region, cents]) => ({ region, total: cents / 100 }));
  })
  .step('report', (totals, ctx) => ({ totals, rejected: ctx.outputs.checked.rejected }))
  .compile();
