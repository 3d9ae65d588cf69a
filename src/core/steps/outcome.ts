import type { ErrorData } from '../../base/errors/error-data.ts';
import { replaces } from '../../base/values/change.ts';
import { mapRecord } from '../../base/values/wire.ts';
import type { Notes } from '../machine/entries.ts';
import { type Chunk, packChunks } from './chunks.ts';
import { mergeNotes } from './notes.ts';
import { combineWrites, groupByKey, type Writes } from './writes.ts';

/** Where finished tasks lead. It is fixed when they finish, so a later plan cannot move it. */
export type Route = {
  /** One node, unless this stands for several sends in a row. */
  nodes: string[];
  /** The first of those sends, and how many they are. */
  send?: [first: number, count: number];
  /** The nodes that their edges, routers and commands named. */
  next: string[];
  sends: Chunk[];
  /** For tasks that failed over to a handler, which `next` then names alone. They arrive at no join. */
  errors?: ErrorData[];
};

/** What finished tasks leave behind until their step closes. */
export type Outcome = Route & Notes & { writes: Writes; undo: Chunk[] };

const MAX_ERRORS = 20;

/** The errors that led to a handler. */
export function errorsFor(node: string, routes: readonly Route[]): ErrorData[] | undefined {
  const errors = routes.flatMap((route) => (route.next.includes(node) && route.errors) || []);
  return errors.length > 0 ? errors.slice(0, MAX_ERRORS) : undefined;
}

/** Rule 1: tasks reached by edges in the order of their names, then sends in the order in which they were made. */
export function inStepOrder<T extends Route>(routes: readonly T[]): T[] {
  return routes.toSorted((a, b) => {
    if (a.send || b.send) return (a.send?.[0] ?? -1) - (b.send?.[0] ?? -1);
    return String(a.nodes[0]) < String(b.nodes[0]) ? -1 : 1;
  });
}

/**
 * Outcomes in step order, with each run of neighbouring sends as one, so that ten thousand of them can be carried as a
 * few values. One that replaces a value stays apart, to be named in a conflict.
 */
export function compact(outcomes: readonly Outcome[]): Outcome[] {
  const groups: [Outcome, ...Outcome[]][] = [];
  let expected: string | undefined;
  for (const outcome of inStepOrder(outcomes)) {
    const joinable = outcome.send && !Object.values(outcome.writes).some(replaces) ? outcome.send : undefined;
    const handler = outcome.errors && outcome.next;
    if (joinable && `${joinable[0]} ${handler}` === expected) groups.at(-1)?.push(outcome);
    else groups.push([outcome]);
    expected = joinable && `${joinable[0] + joinable[1]} ${handler}`;
  }
  return groups.map((group) => (group.length === 1 ? group[0] : joinOutcomes(group)));
}

function joinOutcomes(group: [Outcome, ...Outcome[]]): Outcome {
  return {
    nodes: [...new Set(group.flatMap(({ nodes }) => nodes))],
    send: [group[0].send?.[0] ?? 0, group.reduce((count, { send }) => count + (send?.[1] ?? 0), 0)],
    next: [...new Set(group.flatMap(({ next }) => next))],
    sends: packChunks(group.flatMap(({ sends }) => sends)),
    writes: mapRecord(groupByKey(group.map(({ writes }) => writes)), combineWrites),
    errors: group[0].errors && group.flatMap(({ errors = [] }) => errors).slice(0, MAX_ERRORS),
    ...mergeNotes(group),
    undo: packChunks(group.flatMap(({ undo }) => undo)),
  };
}
