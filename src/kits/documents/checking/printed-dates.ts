import { dateOrderOf } from '../rules/date-order.ts';
import { findDates } from '../rules/dates.ts';
import type { Line } from '../rules/lines.ts';
import { OCR_UNSURE, Sightings } from './sighting.ts';

/** Every date in the lines, under each ISO date that it can mean. */
export function printedDates(lines: readonly Line[], scanned: boolean): Sightings<string> {
  const dates = lines.flatMap((line, at) =>
    findDates(line.plain, scanned).map((date) => ({ ...date, at, printed: line.text.slice(date.start, date.end) })),
  );
  const { order, certain } = dateOrderOf(dates, lines);
  const found = new Sightings<string>();
  for (const date of dates) {
    const { dayFirst, monthFirst, printed, unsure, at } = date;
    for (const meaning of new Set([dayFirst, monthFirst])) {
      const settled = dayFirst === monthFirst || (certain && date[order] === meaning);
      const ambiguous = !settled && `"${printed}" can mean ${dayFirst} or ${monthFirst}.`;
      found.add(meaning, at, unsure ? OCR_UNSURE : ambiguous);
    }
  }
  return found;
}
