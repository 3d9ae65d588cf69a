import type { Change } from '../../base/values/change.ts';
import { mapRecord, type Wire } from '../../base/values/wire.ts';
import type { Choice, Entry } from '../machine/entries.ts';
import type { Progress, TaskProgress } from '../machine/progress.ts';
import { type Chunk, type ChunkItem, packChunks } from '../steps/chunks.ts';
import { compact } from '../steps/outcome.ts';
import type { Write } from '../steps/writes.ts';
import type { Inbox } from '../waits/inbox.ts';
import type { StepItem } from '../waits/journal.ts';
import type { Handback, Reply, Resolution, Wait } from '../waits/wait.ts';

/** Given each value that the workflow never looks into, and that a blob reference can therefore stand for. */
type Visit = (value: Wire) => Wire;

/** Copies something with each such value visited. It visits in the same order every time. */
export type Slots<T> = (container: T, visit: Visit) => T;

export const valueSlot: Slots<Wire> = (value, visit) => visit(value);

export const entrySlots: Slots<Entry> = (entry, visit) => {
  switch (entry.kind) {
    case 'began':
      return { ...choiceSlots(entry, visit), changes: writeSlots(entry.changes, visit) };
    case 'finished':
      return {
        ...choiceSlots(entry, visit),
        writes: entry.writes && writeSlots(entry.writes, visit),
        undo: entry.undo && chunkSlots(entry.undo, visit),
        emitted: optional(entry.emitted, visit),
        steps: optional(entry.steps, visit),
      };
    case 'stepped':
      return {
        ...entry,
        steps: entry.steps.map((step) => stepSlots(step, visit)),
        undo: entry.undo && itemSlots(entry.undo, visit),
      };
    case 'suspended':
      return {
        ...entry,
        waits: entry.waits.map((wait) => waitSlots(wait, visit)),
        steps: entry.steps && { ...entry.steps, items: visit(entry.steps.items) },
        undo: entry.undo && itemSlots(entry.undo, visit),
        emitted: entry.emitted && { ...entry.emitted, items: visit(entry.emitted.items) },
      };
    case 'folded':
      return { ...entry, changes: writeSlots(entry.changes, visit) };
    case 'edited':
      return {
        ...entry,
        changes: writeSlots(entry.changes, visit),
        choices: mapRecord(entry.choices, (choice) => choiceSlots(choice, visit)),
      };
    case 'opened':
      return { ...entry, wait: waitSlots(entry.wait, visit) };
    case 'resolved':
      return { ...entry, resolution: resolutionSlots(entry.resolution, visit) };
    case 'ended':
      return { ...entry, result: visit(entry.result) };
    case 'signalled':
    case 'offered':
    case 'fetched':
      return { ...entry, signal: entry.signal && signalSlots(entry.signal, visit) } as Entry;
    case 'nudged':
    case 'used':
    case 'reminded':
    case 'childStatus':
    case 'skipped':
    case 'refused':
    case 'withdrawn':
    case 'pauseRequested':
    case 'failed':
    case 'undone':
      return entry;
  }
};

export const stepSlots: Slots<StepItem> = (step, visit) => ({
  ...step,
  value: optional(step.value, visit),
  effects: optional(step.effects, visit) as StepItem['effects'],
});

export const progressSlots: Slots<Progress> = (progress, visit) => ({
  ...progress,
  state: mapRecord(progress.state, visit),
  routes: progress.routes.map((route) => choiceSlots(route, visit)),
  held: { ...progress.held, sends: chunkSlots(progress.held.sends, visit) },
  done: compact(progress.done).map((outcome) => ({
    ...choiceSlots(outcome, visit),
    writes: writeSlots(outcome.writes, visit),
    undo: chunkSlots(outcome.undo, visit),
  })),
  tasks: mapRecord(progress.tasks, (task) => taskSlots(task, visit)),
  waits: mapRecord(progress.waits, (wait) => waitSlots(wait, visit)),
  inbox: progress.inbox && inboxSlots(progress.inbox, visit),
  written: progress.written && writeSlots(progress.written, visit),
  undo: chunkSlots(progress.undo, visit),
});

export const inboxSlots: Slots<Inbox> = (inbox, visit) => ({
  ...inbox,
  kept: inbox.kept.map((signal) => signalSlots(signal, visit)),
});

export function signalSlots<T extends { data?: Wire }>(signal: T, visit: Visit): T {
  return { ...signal, data: optional(signal.data, visit) };
}

export function handbackSlots<T extends Handback>(handback: T, visit: Visit): T {
  return {
    ...handback,
    state: mapRecord(handback.state, visit),
    result: optional(handback.result, visit),
    written: handback.written && writeSlots(handback.written, visit),
    undo: handback.undo && chunkSlots(handback.undo, visit),
  };
}

/** A `set` and a `fold` stay in sight, because the step rules turn on them. */
function writeSlots<T extends Write>(writes: Record<string, T>, visit: Visit): Record<string, T> {
  return mapRecord(writes, (write: Write) => {
    if ('set' in write) return { set: visit(write.set) } as T;
    return ('fold' in write ? { fold: visit(write.fold) as Change } : visit(write)) as T;
  });
}

function chunkSlots(chunks: readonly Chunk[], visit: Visit): Chunk[] {
  return packChunks(chunks).map(({ to, inputs }) => ({ to, inputs: visit(inputs) as Chunk['inputs'] }));
}

function itemSlots({ to, input }: ChunkItem, visit: Visit): ChunkItem {
  return { to, input: visit(input) };
}

function choiceSlots<T extends Choice>(choice: T, visit: Visit): T {
  return choice.sends ? { ...choice, sends: chunkSlots(choice.sends, visit) } : choice;
}

function taskSlots(task: TaskProgress, visit: Visit): TaskProgress {
  return {
    ...task,
    reply: task.reply && replySlots(task.reply, visit),
    handback: task.handback && handbackSlots(task.handback, visit),
    interrupted: task.interrupted?.map((wait) => waitSlots(wait, visit)),
    failedCalls: task.failedCalls?.map((wait) =>
      wait.kind === 'child' ? { ...wait, input: visit(wait.input) } : wait,
    ),
    journal: task.journal && { ...task.journal, pages: task.journal.pages.map((page) => visit(page)) },
    undo: task.undo && itemSlots(task.undo, visit),
  };
}

function waitSlots(wait: Wait, visit: Visit): Wait {
  switch (wait.kind) {
    case 'question':
      return {
        ...wait,
        prompt: visit(wait.prompt),
        data: optional(wait.data, visit),
        options: optional(wait.options, visit),
        schema: optional(wait.schema, visit),
      };
    case 'child':
      return { ...wait, input: visit(wait.input), from: wait.from && progressSlots(wait.from, visit) };
    case 'pause':
    case 'postponement':
    case 'sleep':
    case 'external':
      return wait;
    case 'signal':
      return wait.offer?.signal ? { ...wait, offer: { signal: signalSlots(wait.offer.signal, visit) } } : wait;
  }
}

function resolutionSlots(resolution: Resolution, visit: Visit): Resolution {
  switch (resolution.kind) {
    case 'question':
      return { ...resolution, reply: replySlots(resolution.reply, visit) };
    case 'child':
      return { ...resolution, handback: handbackSlots(resolution.handback, visit) };
    case 'pause':
    case 'postponement':
    case 'sleep':
      return resolution;
    case 'external':
      return { ...resolution, result: optional(resolution.result, visit) };
    case 'signal':
      return { ...resolution, signal: resolution.signal && signalSlots(resolution.signal, visit) };
  }
}

function replySlots<T extends Reply>(reply: T, visit: Visit): T {
  return { ...reply, value: optional(reply.value, visit) };
}

function optional(value: Wire | undefined, visit: Visit): Wire | undefined {
  return value === undefined ? undefined : visit(value);
}
