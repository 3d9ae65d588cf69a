import type { Wire } from '../../base/values/wire.ts';
import type { Resolution } from './wait.ts';

/**
 * What a function node has done so far: its steps and the outcomes of its waits, in the order in which they were recorded.
 * The node runs again from its top after each wait, which is called a pass, and the journal answers what it has done.
 *
 * The workflow only ever adds to it, so its earlier pages can be in the blob store.
 */
export type Journal = { pages: Wire[]; length: number };

export type JournalItem = JournalStep | OutcomeItem | { kind: 'forgotten'; name: string };

export type StepItem = {
  kind: 'step';
  name: string;
  value?: Wire;
  /** What the step gave to `ctx.emit` and the like, which is given again when the step does not run. */
  effects?: [method: Effect, argument: Wire][];
  /** How long the journal was when its pass read it. It comes before any outcome that the pass had not seen. */
  after: number;
  since: number;
  at: number;
};

/** Only a report shows a step's times, and it has them from history. They would nearly double a journal of small steps. */
export type JournalStep = Omit<StepItem, 'since' | 'at'>;

export type Effect = 'emit' | 'addUsage' | 'annotate' | 'addContext';

export type OutcomeItem = { kind: 'outcome'; name: string; resolution: Resolution; deadline?: number };

/** What a request tells a node of its journal. */
export type JournalView = {
  /** Which pass this is, from 0, and the last attempt that may have added to what is here. */
  pass: number;
  attempt: number;
  /** Left out while they are large. The worker then asks the workflow for them. */
  pages?: Wire[];
  /** The names of the waits that are open and need not be told again. */
  open?: string[];
  /** How much the last pass had emitted. */
  emitted?: number;
  /** Set once the workflow has what undoing the task needs. */
  undoable?: true;
};

const PAGE_LENGTH = 250;

export function append({ pages, length }: Journal = { pages: [], length: 0 }, items: readonly Wire[]): Journal {
  const last = pages.at(-1);
  const joined = Array.isArray(last) && last.length < PAGE_LENGTH;
  return {
    pages: joined ? [...pages.slice(0, -1), [...last, ...items]] : [...pages, [...items]],
    length: length + items.length,
  };
}

/**
 * What the journal knows a step or a wait by: `pay`, and the second time `pay:2`. A wait for a signal has its key too, as
 * `paid=A-17`, and goes on as `paid!2` once it has refused one. Percent-encoding keeps users' text apart from those marks.
 */
export function journalName(name: string, key?: string): string {
  const encoded = (text: string): string => encodeURIComponent(text).replaceAll('!', '%21');
  return key === undefined ? encoded(name) : `${encoded(name)}=${encoded(key)}`;
}

/** For the name or id of a wait that goes on from one whose outcome was refused, that of the one before. */
export function refusedBefore(name: string): string | undefined {
  const [, first, turn] = /^(.*)!(\d+)$/.exec(name) ?? [];
  return turn === '2' ? first : first && `${first}!${Number(turn) - 1}`;
}

/** The name that the user gave. */
export function givenName(name: string): string {
  return decodeURIComponent(name.replace(/[=:!].*/, ''));
}

/** By name: each item, with a number that puts them in the order in which the node is to be given them. */
export function readJournal(items: readonly JournalItem[]): Map<string, Recorded> {
  const byName = new Map<string, Recorded>();
  for (const [index, item] of items.entries()) {
    if (item.kind === 'forgotten') byName.delete(item.name);
    else if (!byName.has(item.name)) {
      const order = item.kind === 'step' ? item.after - 1 + (index + 1) / (items.length + 1) : index;
      byName.set(item.name, { item, order });
    }
  }
  return byName;
}

export type Recorded = { item: JournalStep | OutcomeItem; order: number };
