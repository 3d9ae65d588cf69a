import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Undone } from '../../core/machine/entries.ts';
import { nameOf, type TaskName } from '../../core/machine/task.ts';
import type { Request } from '../../core/protocol/request.ts';
import { type Chunk, toChunks } from '../../core/steps/chunks.ts';
import type { Writes } from '../../core/steps/writes.ts';
import { updateFrom } from '../../core/steps/writes.ts';
import type { FunctionNode } from '../../graph/definition.ts';
import { activityType } from '../../graph/plan.ts';
import { idempotencyKey } from '../context/node-context.ts';
import type { Draft, Job } from '../job.ts';
import { readMarked, transformedInState } from '../state/parsed-values.ts';
import { applyWrites } from '../state/writes.ts';

/** All that undoing a task needs. It stands alone, since a parent may undo it long after its own run has closed. */
type UndoRecord = { task: TaskName; uid: string; input: Wire; writes: Writes };

export async function undoFor(
  { graph, node, request, state }: Job<Request, FunctionNode>,
  writes: Writes,
): Promise<Chunk[]> {
  const input =
    request.send === undefined ? await applyWrites(graph, state, writes, request.step) : (request.input ?? null);
  const record: UndoRecord = { task: nameOf({ ...request, node: node.name }), uid: request.uid, input, writes };
  return toChunks([{ to: activityType(graph.name, node.name), input: record }]);
}

export async function undo({ graph, node, request, ctx }: Job<Request, FunctionNode>): Promise<Draft<Undone>> {
  const { task, uid, input, writes } = request.input as UndoRecord;
  const { value, transformed } =
    task.send === undefined
      ? { value: input, transformed: transformedInState(graph, input as WireObject) }
      : readMarked(input);
  const blame = { code: 'INVALID_INPUT', subject: `The input of node "${node.name}"`, transformed } as const;
  await node.compensate?.(node.input ? await parse(node.input, decode(value), blame) : decode(value), {
    ...ctx,
    step: task.step,
    idempotencyKey: idempotencyKey(uid, task, 'undo'),
    update: updateFrom(writes),
  });
  return { kind: 'undone', activity: activityType(graph.name, node.name), task };
}
