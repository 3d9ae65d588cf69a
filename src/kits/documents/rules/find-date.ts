import { DUE_DATE, RANK } from './date-labels.ts';
import { type DateOrder, dateOrderOf } from './date-order.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { type LabelledDate, labelledDates } from './labelled-dates.ts';
import { type Line, mentions } from './lines.ts';
import { differInOne } from './misread-words.ts';

/** The date of issue and the due date, as ISO dates. */
export function findIssueAndDue(lines: readonly Line[]): Record<'date' | 'dueDate', Finding<string>> {
  const dates = labelledDates(lines).sort((a, b) => b.rank - a.rank || Number(a.unsure) - Number(b.unsure));
  const order = dateOrderOf(dates, lines);
  const date = issueDate(dates, order);
  return { date, dueDate: dueDate(dates, order, date.value ?? '', lines) };
}

function issueDate(dates: readonly LabelledDate[], dateOrder: DateOrder): Finding<string> {
  const [first] = dates;
  if (!first) return { value: null, doubts: ['No date was found.'] };
  const { order } = dateOrder;
  // A legible stamp elsewhere on a receipt outweighs an illegible labelled date.
  const best = (first.unsure && dates.find((date) => !date.unsure && date.rank >= RANK.date)) || first;
  const value = best[order];
  const others = dates.filter((date) => date[order] !== value);
  // A time may as well be that of a payment or of printing.
  const stamped = best.rank === RANK.date && /\d:\d\d/.test(best.line.plain);
  const rival = others.find(
    (other) =>
      other.rank >= best.rank ||
      (other.rank >= RANK.apart &&
        ((stamped && other.line.source.line < best.line.source.line) ||
          (best.line.scanned && differInOne(other[order], value)))),
  );
  const unlabelled = best.rank === RANK.mention || (best.rank === RANK.apart && best.line.scanned && others.length > 0);
  const [role] = doubtsOf(
    best.rank <= RANK.due && `The date ${value} may be a due, order or delivery date.`,
    rival && `The date could be ${value} or ${rival[order]}.`,
    unlabelled && `No label calls ${value} the date of issue.`,
  );
  return { value, source: best.line.source, doubts: doubtsOf(role, ...readingDoubts('date', best, dates, dateOrder)) };
}

function dueDate(
  dates: readonly LabelledDate[],
  dateOrder: DateOrder,
  issued: string,
  lines: readonly Line[],
): Finding<string> {
  const { order } = dateOrder;
  const [best, ...others] = dates.filter((date) => date.rank === RANK.due);
  if (!best) {
    const later = dates.some((date) => date.rank >= RANK.mention && date[order] > issued);
    return {
      value: null,
      doubts: doubtsOf((later || mentions(lines, DUE_DATE)) && 'There may be a due date, but none was found.'),
    };
  }
  const value = best[order];
  const rival = others.find((other) => other[order] !== value);
  const doubts = doubtsOf(
    rival && `The due date could be ${value} or ${rival[order]}.`,
    value < issued && `The due date ${value} is before the date of issue.`,
    ...readingDoubts('due date', best, dates, dateOrder),
  );
  return { value, source: best.line.source, doubts };
}

function readingDoubts(
  name: string,
  date: LabelledDate,
  all: readonly LabelledDate[],
  { order, certain }: DateOrder,
): string[] {
  const value = date[order];
  const otherwise = order === 'dayFirst' ? date.monthFirst : date.dayFirst;
  const repeats = all.filter((other) => other[order] === value && !other.unsure);
  const ambiguous = !certain && otherwise !== value && !repeats.some((other) => other.dayFirst === other.monthFirst);
  const year = Number(value.slice(0, 4));
  const unlikely = date.line.scanned && (year < 2005 || year > new Date().getUTCFullYear() + 1);
  return doubtsOf(
    ambiguous && `The ${name} ${date.printed} was taken as ${value}, but could mean ${otherwise}.`,
    /^[12]\d([-/])[01]\d\1[0]\d$/.test(date.printed) && `The ${name} ${date.printed} may begin with its year.`,
    (repeats.length === 0 || unlikely) && `The ${name} ${value} was hard to read.`,
  );
}
