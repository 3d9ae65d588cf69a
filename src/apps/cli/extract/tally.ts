import { oneLine } from '../output/text.ts';
import type { Entry, Row } from './batch.ts';

const MARKS: Record<Row['status'], string> = {
  checked: '✓',
  accepted: '✓',
  doubtful: '!',
  'needs-review': '?',
  rejected: '✗',
  failed: '✗',
};

export function describeRow({ file, status, error, doubts = [] }: Row, aside: string | undefined): string {
  const [first] = doubts;
  const more = doubts.length > 1 ? ` (and ${doubts.length - 1} more)` : '';
  const why = error?.message ?? (first && `${first.field ? `${first.field}: ` : ''}${first.message}${more}`);
  return oneLine(`${MARKS[status]} ${file}: ${status}${aside ? `, ${aside}` : ''}${why ? `. ${why}` : ''}`);
}

/** How many files have each status that any has. */
export function tally(entries: readonly Entry[]): Partial<Record<Row['status'], number>> {
  const counts = Object.keys(MARKS).map((name) => [name, entries.filter(({ status }) => status === name).length]);
  return Object.fromEntries(counts.filter(([, count]) => count !== 0));
}
