import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import { escapeKey, type Wire, type WireObject } from '../../base/values/wire.ts';
import type { Undone } from '../../core/machine/entries.ts';
import { nameOf, type TaskName } from '../../core/machine/task.ts';
import type { Request } from '../../core/protocol/request.ts';
import { type Chunk, type ChunkItem, toChunks } from '../../core/steps/chunks.ts';
import type { Writes } from '../../core/steps/writes.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import { givenName, type JournalItem, type Recorded, readJournal } from '../../core/waits/journal.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import type { FunctionNode } from '../../graph/definition.ts';
import { activityType } from '../../graph/plan.ts';
import { idempotencyKey } from '../context/idempotency-key.ts';
import type { Draft, Job } from '../job.ts';
import { readMarked, transformedInState } from '../state/parsed-values.ts';
import { applyWrites } from '../state/writes.ts';

/** All that undoing a task needs. It stands alone, since a parent may undo it long after its own run has closed. */
type UndoRecord = { task: TaskName; uid: string; input: Wire; writes: Writes; steps?: WireObject; restarts?: number };

/** For a task that never finished: its record from before its first step, and its journal's pages. */
type Halfway = { halfway: UndoRecord; journal: JournalItem[][] };

export async function undoFor(job: Job<Request, FunctionNode>, writes: Writes): Promise<Chunk[]> {
  const { graph, request, state, journal } = job;
  const after = request.send === undefined ? await applyWrites(graph, state, writes, request.step) : state;
  const steps = journal.recorded.size > 0 ? valuesOfSteps(journal.recorded) : undefined;
  return toChunks([itemFor(job, after, { writes, steps })]);
}

export function halfwayUndo(job: Job<Request, FunctionNode>): ChunkItem {
  return itemFor(job, job.state, { writes: {} });
}

function itemFor(
  { graph, node, request }: Job<Request, FunctionNode>,
  state: WireObject,
  done: Pick<UndoRecord, 'writes' | 'steps'>,
): ChunkItem {
  const { uid, send, restarts } = request;
  const input = send === undefined ? state : (request.input ?? null);
  const record: UndoRecord = { task: nameOf({ ...request, node: node.name }), uid, input, ...done, restarts };
  return { to: activityType(graph.name, node.name), input: record };
}

function valuesOfSteps(recorded: ReadonlyMap<string, Recorded>): WireObject {
  const steps = [...recorded.values()].flatMap(({ item }) => (item.kind === 'step' ? [item] : []));
  return Object.fromEntries(
    steps.map(({ name, value = encode(undefined, 'INVALID_UPDATE') }) => [escapeKey(givenName(name)), value]),
  );
}

export async function undo({ graph, node, request, ctx }: Job<Request, FunctionNode>): Promise<Draft<Undone>> {
  const given = request.input as UndoRecord | Halfway;
  const record =
    'halfway' in given ? { ...given.halfway, steps: valuesOfSteps(readJournal(given.journal.flat())) } : given;
  const { task, uid, input, writes, steps = {}, restarts } = record;
  const { value, transformed } =
    task.send === undefined
      ? { value: input, transformed: transformedInState(graph, input as WireObject) }
      : readMarked(input);
  const blame = { code: 'INVALID_INPUT', subject: `The input of node "${node.name}"`, transformed } as const;
  await node.compensate?.(node.input ? await parse(node.input, decode(value), blame) : decode(value), {
    ...ctx,
    step: task.step as NodeContext['step'],
    stepNumber: task.step,
    steps: decode(steps) as Record<string, unknown>,
    idempotencyKey: idempotencyKey(uid, task, 'undo', restarts),
    update: updateFrom(writes),
  });
  return { kind: 'undone', activity: activityType(graph.name, node.name), task };
}
