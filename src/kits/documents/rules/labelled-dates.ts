import { RANK, rankOf } from './date-labels.ts';
import { findDates, type PrintedDate } from './dates.ts';
import { cellsOf, headingIn, type Line } from './lines.ts';

export interface LabelledDate extends PrintedDate {
  printed: string;
  rank: number;
  line: Line;
}

const UNTIL = '(?:-|to|bis(?: zum)?|au|t/m|tot)';
const STARTS_PERIOD = new RegExp(`^ ?${UNTIL} ?(?:\\d|[a-z]{3,9} \\d|$)`);
const ENDS_PERIOD = new RegExp(`(?:\\d[-/.]\\d{0,4}|[a-z]{3}\\.? \\d{1,4}),? ?${UNTIL} ?$`);
/** An offer of a discount may follow its date. */
const EARLY_PAYMENT = /^[^,;]{0,30}(?:skonto|escompte|discount)/;
const MAX_LABEL = 100;

export function labelledDates(lines: readonly Line[]): LabelledDate[] {
  return lines.flatMap((line) =>
    findDates(line.plain, line.scanned).map((date, index, dates) => ({
      ...date,
      line,
      printed: line.text.slice(date.start, date.end),
      rank: rankIn(line, date, dates[index - 1]?.end ?? 0),
    })),
  );
}

function rankIn(line: Line, date: PrintedDate, from: number): number {
  const before = line.plain.slice(from, date.start);
  const after = line.plain.slice(date.end);
  const beside = cellsOf(before).findLast((cell) => /[a-z]/.test(cell.text))?.text ?? '';
  const labelled = rankOf(beside.slice(-MAX_LABEL));
  if (labelled === RANK.due && EARLY_PAYMENT.test(after)) return RANK.somethingElse;
  if (labelled !== undefined) return labelled;
  if (STARTS_PERIOD.test(after) || ENDS_PERIOD.test(line.plain.slice(Math.max(0, date.start - 20), date.start)))
    return RANK.somethingElse;

  const heading = headingIn(line.above, date);
  const headed = /\d/.test(heading) ? undefined : rankOf(heading.slice(-MAX_LABEL));
  // A till stamps the sale with its time where an invoice would print a label.
  const timed = /\d:\d\d/.test(line.plain);
  // A plain "Date" may head a list of items or payments.
  const inList =
    !timed &&
    /\d[.,]\d\d(?![\d.])/.test(after) &&
    /descr|item|qty|payment|reglement|leistung|omschr|designation/.test(line.above?.plain ?? '');
  const alone = /(?:^| {2}|, )$/.test(before) && /^(?:\[\?\])?(?: {2}| ?$)/.test(after);
  if (headed !== undefined && (alone || !timed)) return inList && headed === RANK.date ? RANK.mention : headed;
  if (timed) return RANK.date;
  return alone && !/\d[.,]\d\d(?![\d.])/.test(after) ? RANK.apart : RANK.mention;
}
