import { formatPath, type Path } from '../../../base/errors/path.ts';
import { type Branch, Leaf, leavesOf, type Scalar, toTree } from '../extracting/tree.ts';
import type { Outline } from '../outline.ts';
import { fieldNamed } from '../rules/fields.ts';
import { findCurrency } from '../rules/find-currency.ts';
import { type Line, linesOf, type TextPage } from '../rules/lines.ts';
import { printedDates } from './printed-dates.ts';
import { printedNumbers } from './printed-numbers.ts';
import { PrintedText } from './printed-text.ts';
import type { Sighting } from './sighting.ts';

/** Gives each scalar of a model's value the line where it is printed, or else a doubt. */
export function locate(
  value: Record<string, unknown>,
  outline: Outline,
  pages: readonly TextPage[],
  adjust: (leaf: Leaf, path: Path) => Leaf = (leaf) => leaf,
): Branch {
  const lines = linesOf(pages);
  const search = searchIn(
    lines,
    pages.some(({ method }) => method !== 'text'),
  );
  const seen = new Map<string, Sighting[]>();
  const items = new Map<string, Sighting[][]>();
  for (const [path, leaf] of leavesOf(toTree(value, (scalar) => new Leaf(scalar)))) {
    const sightings = search(leaf.value, path);
    seen.set(formatPath(path), sightings);
    const item = itemOf(path);
    if (item) items.set(item, [...(items.get(item) ?? []), sightings]);
  }
  const rows = rowsOf(items);

  return toTree(value, (scalar, path) => {
    const row = rows.get(itemOf(path));
    const sightings = seen.get(formatPath(path)) ?? [];
    const best = row === undefined ? byLabel(sightings, path, lines) : nearest(sightings, row);
    const doubt = isInferred(outline, path) ? undefined : best ? best.doubt : unfound(scalar);
    return adjust(new Leaf(scalar, best && lines[best.at]?.source, doubt ? [doubt] : []), path);
  }) as Branch;
}

function unfound(value: Scalar): string {
  return typeof value === 'boolean'
    ? 'A yes or no cannot be checked against the text.'
    : 'It is not printed in the document.';
}

function searchIn(lines: readonly Line[], scanned: boolean): (value: Scalar, path: Path) => Sighting[] {
  const [numbers, dates, text] = [printedNumbers(lines), printedDates(lines, scanned), new PrintedText(lines)];
  const currency = findCurrency(lines, undefined);
  const number = (value: number): Sighting[] => [
    ...numbers.of(value),
    ...(value === 0 ? [] : numbers.of(-value).map(({ at }) => ({ at, doubt: 'It is printed with the other sign.' }))),
  ];
  return (value, path) => {
    if (typeof value !== 'string') return typeof value === 'number' ? number(value) : [];
    if (/^-?\d+\.\d+$/.test(value)) return number(Number(value));
    const [, date, time = '00:00'] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)[\d:.Z+-]*)?$/.exec(value) ?? [];
    if (date) {
      const timed = time === '00:00' || lines.some((line) => line.text.includes(time.replace(/^0/, '')));
      return dates.of(date).map((one) => (timed ? one : { ...one, doubt: `The time ${time} is not printed so.` }));
    }
    const printed = text.find(value);
    if (printed.length > 0 || fieldNamed(String(path.at(-1))) !== 'currency' || currency.value !== value)
      return printed;
    return [{ at: lines.findIndex(({ source }) => source === currency.source), doubt: currency.doubts[0] }];
  };
}

/** Whether the schema says that this field, or one around it, is judged and not copied. A constant is neither. */
function isInferred(outline: Outline, [key, ...rest]: Path): boolean {
  if (outline.all('inferred').includes(true)) return true;
  if (key === undefined) return outline.all('const').length === 1;
  return isInferred(outline.child(key as string | number), rest);
}

/** The path of the innermost list item that holds a field, or '' outside lists. */
function itemOf(path: Path): string {
  return formatPath(path.slice(0, path.findLastIndex((key) => typeof key === 'number') + 1));
}

/** Each list item's line: the one with most of its values, and of equals the first after the item before. */
function rowsOf(items: ReadonlyMap<string, Sighting[][]>): Map<string, number> {
  const rows = new Map<string, number>();
  let previous = -1;
  for (const [item, values] of items) {
    const weights = new Map<number, number>();
    for (const sightings of values) {
      // A value that is printed everywhere, such as a quantity of 1, says little about the row.
      for (const at of new Set(sightings.map((sighting) => sighting.at)))
        weights.set(at, (weights.get(at) ?? 0) + 1 / sightings.length);
    }
    const late = (at: number): number => Number(at > previous);
    const [row] = [...weights].sort(([a, x], [b, y]) => y - x || late(b) - late(a) || a - b)[0] ?? [];
    if (row !== undefined) rows.set(item, row);
    previous = row ?? previous;
  }
  return rows;
}

function nearest(sightings: readonly Sighting[], row: number): Sighting | undefined {
  return sightings.toSorted((a, b) => Math.abs(a.at - row) - Math.abs(b.at - row) || doubted(a) - doubted(b))[0];
}

/** A place that raises no doubt, and of those one whose line has a word of the field's name. */
function byLabel(sightings: readonly Sighting[], path: Path, lines: readonly Line[]): Sighting | undefined {
  const words = String(path.at(-1)).match(/\p{Lu}?\p{Ll}{3,}/gu) ?? [];
  const labels = words.map((word) => new RegExp(`(?<!\\p{L})${word}`, 'iu'));
  const labelled = ({ at }: Sighting): number => labels.filter((label) => label.test(lines[at]?.text ?? '')).length;
  return sightings.toSorted((a, b) => doubted(a) - doubted(b) || labelled(b) - labelled(a))[0];
}

function doubted({ doubt }: Sighting): number {
  return doubt ? 1 : 0;
}
