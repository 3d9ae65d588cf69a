import { RANK, rankOf } from './date-labels.ts';
import { dateOrderOf } from './date-order.ts';
import { findDates, type PrintedDate } from './dates.ts';
import { doubtsOf, type Finding } from './finding.ts';
import { cellsOf, headingOver, type Line } from './lines.ts';

interface Candidate extends PrintedDate {
  printed: string;
  rank: number;
  line: Line;
}

/** The date of issue, as an ISO date. */
export function findDate(lines: readonly Line[], scanned: boolean): Finding<string> {
  const candidates = lines.flatMap((line) => candidatesOf(line, scanned));
  const ranked = candidates.toSorted((a, b) => b.rank - a.rank || Number(a.unsure) - Number(b.unsure));
  const [best] = ranked;
  if (!best) return { value: null, doubts: ['No date was found.'] };

  const { order, certain } = dateOrderOf(candidates, lines);
  const value = best[order];
  const rival = ranked.find((other) => other.rank === best.rank && other[order] !== value);
  const repeats = ranked.filter((other) => other[order] === value && !other.unsure);
  const ambiguous = !certain && best.dayFirst !== best.monthFirst && !repeats.some((d) => d.dayFirst === d.monthFirst);
  const otherwise = order === 'dayFirst' ? best.monthFirst : best.dayFirst;
  return {
    value,
    source: best.line.source,
    doubts: doubtsOf(
      ambiguous && `The date ${best.printed} was taken as ${value}, but could mean ${otherwise}.`,
      rival && `The date could be ${value} or ${rival[order]}.`,
      best.rank <= RANK.due && `The date ${value} may be a due, order or delivery date.`,
      repeats.length === 0 && `The date ${value} was hard to read.`,
    ),
  };
}

export function findDueDate(lines: readonly Line[], scanned: boolean): Finding<string> {
  const candidates = lines.flatMap((line) => candidatesOf(line, scanned));
  const due = candidates.find((date) => date.rank === RANK.due);
  if (!due) return { value: null, doubts: [] };
  const { order, certain } = dateOrderOf(candidates, lines);
  const open = due.unsure || (!certain && due.dayFirst !== due.monthFirst);
  return {
    value: due[order],
    source: due.line.source,
    doubts: doubtsOf(open && `The due date ${due.printed} is unclear.`),
  };
}

function candidatesOf(line: Line, scanned: boolean): Candidate[] {
  return findDates(line.plain, scanned).map((date, index, dates) => {
    const before = line.plain.slice(dates[index - 1]?.end ?? 0, date.start);
    const beside = cellsOf(before).findLast((cell) => /[a-z]/.test(cell.text))?.text ?? '';
    const heading = headingOver(line, date);
    // A till stamps the sale with its time where an invoice would print a label.
    const timed = /\d:\d\d/.test(line.plain);
    const rank = rankOf(beside) ?? (/\d/.test(heading) ? undefined : rankOf(heading));
    return {
      ...date,
      line,
      printed: line.text.slice(date.start, date.end),
      rank: rank ?? (timed ? RANK.date : RANK.unlabelled),
    };
  });
}
