/**
 * Format 1 of entries and `Progress`, which the first release stored. This folder serves old runs and old workers alone.
 *
 * It is read wherever history is. It is also written, for a reader that may be of that release: a workflow whose request
 * names no format, a parent whose launch names none, and the replay of an execution that the release began, whose
 * meter must count the bytes that it counted then.
 *
 * Three of its rules differ, and a replay depends on them, so what is read here is marked `format1`:
 * - A child's forwarded waits outlive its lost race, until the child withdraws them.
 * - A child's handback is kept until the next step closes, even if its task has lost, and its compensations go with it.
 * - An edit leaves open questions as they are, and a replaced task's next question has the same id.
 */
import { mapRecord, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { NodePlan, Plan } from '../../graph/plan.ts';
import type { Adoption, Began, Entry } from '../machine/entries.ts';
import { type Draft, FORMAT, type Progress, type TaskProgress } from '../machine/progress.ts';
import { type TaskName, taskId } from '../machine/task.ts';
import {
  type Handback,
  type PauseWait,
  type QuestionWait,
  type Reply,
  type WaitEvent,
  waitsOf,
} from '../waits/wait.ts';

type NodePlan1 = Omit<NodePlan, 'kind'> & { human?: boolean };
type Question1 = Omit<QuestionWait, 'kind' | 'since' | 'revision'> & { askedAt: number; revision?: number };
type Pause1 = Pick<PauseWait, 'runId' | 'step' | 'next' | 'via'>;

export type Entry1 = { at: number } & (
  | (Omit<Began, 'adopt'> & Adoption)
  | { kind: 'asked'; question: Question1 }
  | ({ kind: 'answered'; id: string; token?: string } & Reply)
  | ({ kind: 'paused' } & Pause1)
  | { kind: 'continued'; runId: string }
  | ({ kind: 'postponed'; until: number; reason: string; spent: number } & TaskName)
  | { kind: 'entered'; input: Wire; data?: WireObject }
  | ({ kind: 'returned'; task: string } & Handback)
);

export type Progress1 = Omit<Progress, 'format' | 'tasks' | 'waits'> & {
  format: 1;
  replies: Record<string, Reply>;
  returned: Record<string, Handback>;
  postponed: Record<string, { until: number; count: number; spent?: number }>;
  children?: Record<string, Progress1>;
  questions: Record<string, Question1>;
  pauses: Record<string, Pause1>;
};

/** An entry of either format, as today's. */
export function upgradeEntry(entry: Entry | Entry1): Entry {
  const { at } = entry;
  switch (entry.kind) {
    case 'began': {
      if ('adopt' in entry) return entry;
      const { plan, settings, limits, ...rest } = entry;
      return { ...rest, adopt: { plan: upgradePlan(plan), settings, limits } };
    }
    case 'edited':
      if (entry.format === FORMAT) return entry;
      return { ...entry, adopt: entry.adopt && { ...entry.adopt, plan: upgradePlan(entry.adopt.plan) } };
    case 'asked':
      return { kind: 'opened', wait: upgradeQuestion(entry.question), at };
    case 'answered': {
      const { id, token, value, comment, by, timedOut } = entry;
      const resolution = { kind: 'question', reply: { value, comment, by, timedOut }, token } as const;
      return { kind: 'resolved', id, resolution, at };
    }
    case 'paused':
      return { kind: 'opened', wait: upgradePause(entry, at), at };
    case 'continued':
      return { kind: 'resolved', id: pauseId1(entry.runId), resolution: { kind: 'pause' }, at };
    case 'postponed': {
      const { until: deadline, reason, spent } = entry;
      const task = taskId(entry);
      const wait = { kind: 'postponement', id: `${task}@${at}`, task, since: at, deadline, reason, spent } as const;
      return { kind: 'opened', wait, at };
    }
    case 'entered':
      // It does not name its task, so it opens no wait: the child's handback is taken without one.
      return { kind: 'opened', wait: { ...entry, kind: 'child', id: '', task: '', since: at }, at };
    case 'returned': {
      const { task, state, result, written, added, undo } = entry;
      const resolution = { kind: 'child', handback: { state, result, written, added, undo }, format1: true } as const;
      return { kind: 'resolved', id: task, resolution, at };
    }
    default:
      return entry;
  }
}

/** An activity's result, for a workflow that asked in format 1. */
export function downgradeResult(entry: Entry): Entry | Entry1 {
  const { at } = entry;
  if (entry.kind === 'began') {
    const { adopt, ...rest } = entry;
    return { ...rest, ...adopt, plan: downgradePlan(adopt.plan) };
  }
  if (entry.kind === 'edited') {
    const adopt = entry.adopt && { ...entry.adopt, plan: downgradePlan(entry.adopt.plan) };
    return { ...entry, adopt, format: undefined };
  }
  if (entry.kind === 'resolved' && entry.resolution.kind === 'question') {
    return { kind: 'answered', id: entry.id, token: entry.resolution.token, ...entry.resolution.reply, at };
  }
  if (entry.kind !== 'opened') return entry;
  const { wait } = entry;
  if (wait.kind === 'question') return { kind: 'asked', question: downgradeQuestion(wait), at };
  if (wait.kind === 'child') return { kind: 'entered', input: wait.input, data: wait.data, at };
  if (wait.kind !== 'postponement') return entry;
  const [, node = '', step, send] = /^(.*)-(\d+)(?:\.(\d+))?$/.exec(wait.task) ?? [];
  const task = { node, step: Number(step), send: send === undefined ? undefined : Number(send) };
  return { kind: 'postponed', ...task, until: wait.deadline, reason: wait.reason, spent: wait.spent, at };
}

/** What a child signals to a parent that launched it in format 1. There is none for what that format cannot say. */
export function downgradeEvent(event: WaitEvent, at: number): Entry | Entry1 | undefined {
  const { wait } = event;
  const opens = event.type !== 'resolved' && event.type !== 'withdrawn';
  if (wait.kind === 'pause') {
    return opens
      ? { kind: 'paused', ...downgradePause(wait), at: wait.since }
      : { kind: 'continued', runId: wait.runId, at };
  }
  if (wait.kind !== 'question' || event.type === 'reminded') return undefined;
  if (opens) return { kind: 'asked', question: downgradeQuestion(wait), at };
  if (event.type !== 'resolved' || event.resolution.kind !== 'question') return { kind: 'withdrawn', id: wait.id, at };
  return { kind: 'answered', id: wait.id, token: event.resolution.token, ...event.resolution.reply, at };
}

/** A `Progress` of either format, as today's. One of a later format is left for its reader to refuse. */
export function upgradeProgress(stored: Progress | Progress1): Progress {
  if (stored.format !== 1) return stored;
  const { replies, returned, postponed, children = {}, questions, pauses, ...rest } = stored;
  const tasks: Draft['tasks'] = {};
  const note = (task: string, fields: TaskProgress): void => {
    tasks[task] = { ...tasks[task], ...fields };
  };
  for (const [task, reply] of Object.entries(replies)) note(task, { reply });
  for (const [task, handback] of Object.entries(returned)) note(task, { handback, format1: true });
  for (const [task, { count, spent }] of Object.entries(postponed)) note(task, { postponed: count, spent });
  const waits = [
    ...Object.values(questions).map(upgradeQuestion),
    ...Object.values(pauses).map((pause) => upgradePause(pause, 0)),
    ...Object.entries(postponed).map(
      ([task, { until: deadline, spent = 0 }]) =>
        ({ kind: 'postponement', id: `${task}@0`, task, since: 0, deadline, reason: '', spent }) as const,
    ),
    ...Object.entries(children).map(
      ([task, from]) =>
        ({ kind: 'child', id: task, task, since: 0, input: null, from: upgradeProgress(from) }) as const,
    ),
  ];
  const table = Object.fromEntries(waits.map((wait) => [wait.id, wait]));
  return { ...rest, format: FORMAT, plan: upgradePlan(rest.plan), tasks, waits: table };
}

export function downgradeProgress(progress: Progress): Progress1 {
  const { tasks, waits: _waits, inbox: _inbox, ...rest } = progress;
  const byTask = <Value>(pick: (task: TaskProgress) => Value | undefined): Record<string, Value> =>
    Object.fromEntries(Object.entries(mapRecord(tasks, pick)).filter(([, value]) => value)) as Record<string, Value>;
  const children = waitsOf(progress, 'child').flatMap(({ task, from }) =>
    from ? [[task, downgradeProgress(from)] as const] : [],
  );
  return {
    ...rest,
    format: 1,
    plan: downgradePlan(rest.plan),
    replies: byTask(({ reply }) => reply),
    returned: byTask(({ handback }) => handback),
    postponed: Object.fromEntries(
      waitsOf(progress, 'postponement').map(({ task, deadline, spent }) => [
        task,
        { until: deadline, count: tasks[task]?.postponed ?? 1, spent: spent || undefined },
      ]),
    ),
    children: children.length > 0 ? Object.fromEntries(children) : undefined,
    questions: Object.fromEntries(waitsOf(progress, 'question').map((wait) => [wait.id, downgradeQuestion(wait)])),
    pauses: Object.fromEntries(waitsOf(progress, 'pause').map((wait) => [wait.runId, downgradePause(wait)])),
  };
}

function upgradePlan(plan: Plan): Plan {
  const nodes = mapRecord(plan.nodes as Record<string, NodePlan1>, ({ human, ...node }): NodePlan => {
    const kind = human ? 'human' : node.subgraph === undefined ? 'function' : 'graph';
    return { kind, ...node };
  });
  return { ...plan, nodes };
}

function downgradePlan(plan: Plan): Plan {
  const nodes = mapRecord(
    plan.nodes,
    ({ kind, ...node }): NodePlan1 => ({ ...node, human: kind === 'human' || undefined }),
  );
  return { ...plan, nodes } as Plan;
}

function upgradeQuestion({ askedAt, revision = 1, ...question }: Question1): QuestionWait {
  const { id, via } = question;
  const format1 = via === undefined ? undefined : true;
  return { ...question, kind: 'question', task: via ?? id, since: askedAt, revision, format1 };
}

function downgradeQuestion(wait: QuestionWait): Question1 {
  const { kind: _kind, task: _task, format1: _format1, since, revision, ...question } = wait;
  return { ...question, askedAt: since, revision: revision > 1 ? revision : undefined };
}

function upgradePause({ runId, step, next, via }: Pause1, since: number): PauseWait {
  const format1 = via === undefined ? undefined : true;
  return { kind: 'pause', id: pauseId1(runId), task: via, via, since, runId, step, next, format1 };
}

function downgradePause({ runId, step, next, via }: PauseWait): Pause1 {
  return { runId, step, next, via };
}

export function pauseId1(runId: string): string {
  return `pause of ${runId}`;
}

/**
 * A worker of the first release refuses an answer that has a `revision`, and clients are upgraded before workers. So
 * Perdure's client names the revision inside the answer's token, which that release takes as any text.
 */
export function tokenWithRevision(token: string, revision: number | undefined): string {
  return revision === undefined ? token : `${token} to revision ${revision}`;
}

export function revisionInToken(token = ''): number | undefined {
  const [, revision] = / to revision (\d+)$/.exec(token) ?? [];
  return revision === undefined ? undefined : Number(revision);
}
