import type { Amount } from './amounts.ts';
import type { Line } from './lines.ts';

export interface Row<A extends Amount = Amount> {
  line: Line;
  amounts: A[];
}

/** No country's rate of tax is higher. */
const MAX_RATE = 0.3;

/** The runs of lines that each have several amounts. */
export function tablesOf<A extends Amount>(rows: readonly Row<A>[]): Row<A>[][] {
  const tables: Row<A>[][] = [];
  for (const row of rows) {
    if (row.amounts.length < 2) continue;
    const table = tables.at(-1);
    if (table && table.at(-1)?.line === row.line.above) table.push(row);
    else tables.push([row]);
  }
  return tables;
}

export function couldBeTaxOn(net: number, tax: number): boolean {
  return net !== 0 && tax / net >= 0 && tax / net <= MAX_RATE;
}

/** The net, tax and gross of a row, in whichever order it prints them. */
export function taxedIn<A extends Amount>(amounts: readonly A[]): { net: A; tax: A; gross: A } | undefined {
  const last = amounts.slice(-6);
  const found = last.flatMap((net) =>
    last.flatMap((tax) => {
      if (!couldBeTaxOn(net.cents, tax.cents)) return [];
      const gross = last.findLast((amount) => amount !== net && amount.cents === net.cents + tax.cents);
      return gross ? [{ net, tax, gross }] : [];
    }),
  );
  return found.findLast(({ tax }) => tax.cents !== 0) ?? found[0];
}

export function sumOf(amounts: readonly { cents: number }[]): number {
  return amounts.reduce((sum, amount) => sum + amount.cents, 0);
}
