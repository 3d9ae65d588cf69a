import { formatPath } from '../../../base/errors/path.ts';
import { isJsonObject } from '../../agents/json.ts';
import type { Doubt } from '../extraction.ts';
import { formatCents } from '../rules/amounts.ts';
import { bare, keyFor } from './invoice-keys.ts';

type Fields = Record<string, unknown>;

const ITEMS = /^(?:(?:line|invoice|order)?items|(?:invoice|order)?lines|positions|products)$/;
const LINE_AMOUNT = /^(?:line|item|net)?(?:amount|total|totalprice|totalamount)$/;
const QUANTITY = /^(?:quantity|qty|hours)$/;
const UNIT_PRICE = /^(?:unitprice|unitcost|priceperunit)$/;
const EXTRA = /shipping|delivery|freight|postage|tip|gratuity|fee|charge|rounding/;
const REDUCTION = /discount|rebate/;
/** Rounding can cost a cent. */
const SLACK = 1;

/** Where an invoice's numbers disagree. Its fields are known by their names, and those that are absent are not missed. */
export function sumDoubts(value: Fields): Doubt[] {
  const keys = Object.keys(value);
  const [totalKey, netKey, taxKey] = (['total', 'net', 'tax'] as const).map((field) => keyFor(field, keys));
  const [total, net, tax] = [totalKey, netKey, taxKey].map((key) => centsOf(value[key ?? '']));
  const extras = sumOf(keys.filter((key) => EXTRA.test(bare(key))).map((key) => centsOf(value[key]) ?? 0));
  const cuts = sumOf(keys.filter((key) => REDUCTION.test(bare(key))).map((key) => Math.abs(centsOf(value[key]) ?? 0)));
  // Shipping and discounts stand above the subtotal on some invoices, and below it on others.
  const addsUpTo = (sum: number, goal: number | undefined): boolean =>
    goal !== undefined && [0, extras, -cuts, extras - cuts].some((more) => Math.abs(sum + more - goal) <= SLACK);

  const doubts: Doubt[] = [];
  if (total !== undefined && net !== undefined && tax !== undefined && !addsUpTo(net + tax, total)) {
    const sum = `${formatCents(net)} and ${formatCents(tax)} tax make ${formatCents(net + tax)}`;
    doubts.push({ field: formatPath([totalKey ?? '']), message: `${sum}, and not ${formatCents(total)}.` });
  }
  for (const key of keys.filter((one) => ITEMS.test(bare(one)))) {
    const items = Array.isArray(value[key]) ? value[key].filter(isJsonObject) : [];
    doubts.push(...items.flatMap((item, index) => productDoubts(item, [key, index])));
    const amounts = items.map(amountOf);
    const goal = net ?? total;
    if (goal === undefined || amounts.every((amount) => amount === undefined)) continue;
    const sum = sumOf(amounts.map((amount) => amount ?? 0));
    if (addsUpTo(sum, net) || addsUpTo(sum, total) || addsUpTo(sum + (tax ?? 0), total)) continue;
    const message = `They add up to ${formatCents(sum)}, and not to ${formatCents(goal)}.`;
    doubts.push({ field: formatPath([key]), message });
  }
  return doubts;
}

function productDoubts(item: Fields, path: readonly [string, number]): Doubt[] {
  const [quantity, price, amount] = [QUANTITY, UNIT_PRICE, LINE_AMOUNT].map((name) => numberNamed(item, name));
  if (quantity === undefined || price === undefined || amount === undefined) return [];
  if (Object.entries(item).some(([key, field]) => field && /discount|rebate|tax|vat/.test(bare(key)))) return [];
  // The printed unit price may itself be rounded.
  if (Math.abs(quantity * price - amount) * 100 <= SLACK + Math.abs(quantity) / 2) return [];
  const message = `${quantity} at ${price} make ${(quantity * price).toFixed(2)}, and not ${amount.toFixed(2)}.`;
  return [{ field: formatPath(path), message }];
}

function amountOf(item: Fields): number | undefined {
  const price = numberNamed(item, UNIT_PRICE);
  const product = price === undefined ? undefined : price * (numberNamed(item, QUANTITY) ?? 1);
  // A bare "price" beside a quantity may be of one or of all.
  const only = (numberNamed(item, QUANTITY) ?? 1) === 1 ? numberNamed(item, /^price$/) : undefined;
  return centsOf(numberNamed(item, LINE_AMOUNT) ?? product ?? only);
}

function numberNamed(item: Fields, name: RegExp): number | undefined {
  return numberOf(Object.entries(item).find(([key]) => name.test(bare(key)))?.[1]);
}

function numberOf(value: unknown): number | undefined {
  return typeof value === 'number' || (typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value))
    ? Number(value)
    : undefined;
}

function centsOf(value: unknown): number | undefined {
  const number = numberOf(value);
  return number === undefined ? undefined : Math.round(number * 100);
}

function sumOf(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
