import { isCommand } from '../graph/command.ts';
import type { FunctionNode, NodeDefinition } from '../graph/definition.ts';
import { parse } from '../graph/parse.ts';
import { decode } from '../values/decode.ts';
import type { Request } from '../workflows/protocol/request.ts';
import type { Finished } from '../workflows/steps/entries.ts';
import type { Writes } from '../workflows/steps/writes.ts';
import { undoFor } from './compensation.ts';
import type { Draft, Job } from './job.ts';
import { applyWrites } from './reducers.ts';
import { followCommand, runRouters } from './routes.ts';
import { nodeWriter, toWrites } from './to-writes.ts';

type NodeJob = Job<Request, NodeDefinition>;

export async function runNode(job: Job<Request, FunctionNode>): Promise<Draft<Finished>> {
  const finished = await finishWith(job, await job.node.run(await inputOf(job), job.ctx));
  return job.node.compensate ? { ...finished, undo: await undoFor(job, finished.writes ?? {}) } : finished;
}

/** What a task works on: its send's payload, or else the state. It is the task's own copy. */
export async function inputOf({ node, request, state }: NodeJob): Promise<unknown> {
  const sent = request.send !== undefined;
  const input = decode(sent ? request.input : state);
  if (node.kind === 'graph' || !node.input) return input;
  const subject = sent ? `The send to node "${node.name}"` : `The state, as the input of node "${node.name}",`;
  return parse(node.input, input, { code: 'INVALID_INPUT', subject });
}

/** Finishes a task with what its user code returned. */
export async function finishWith(job: NodeJob, result: unknown): Promise<Draft<Finished>> {
  const { update, goto } = isCommand(result) ? result : { update: result, goto: undefined };
  return finish(job, await toWrites(job.graph, update, nodeWriter(job.node.name)), goto);
}

export async function finish(job: NodeJob, writes: Writes, goto?: unknown): Promise<Draft<Finished>> {
  const { graph, node, request, state, ctx } = job;
  const commanded = followCommand(node.name, node.ends ?? [], goto);
  const choice = request.routers
    ? await runRouters(graph, node.name, await applyWrites(graph, state, writes, request.step), ctx)
    : commanded;
  return {
    kind: 'finished',
    node: node.name,
    step: request.step,
    send: request.send,
    writes: Object.keys(writes).length > 0 ? writes : undefined,
    ...choice,
  };
}
