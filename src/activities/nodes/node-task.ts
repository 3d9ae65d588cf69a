import { z } from 'zod';
import { toMilliseconds } from '../../base/duration.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { parse } from '../../base/parse.ts';
import { type Parsed, type Transformed, transformedIn, transformsIn } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Finished, Refused, Resolved, Suspended } from '../../core/machine/entries.ts';
import { nameOf } from '../../core/machine/task.ts';
import type { Request, RequestFor } from '../../core/protocol/request.ts';
import type { Writes } from '../../core/steps/writes.ts';
import type { FunctionNode, NodeDefinition } from '../../graph/definition.ts';
import type { NodeCall } from '../../graph/nodes/middleware.ts';
import { isCommand, unwrap } from '../../graph/nodes/results.ts';
import { checkContext, extendContext } from '../context/run-context.ts';
import { runPass } from '../durable/durable-context.ts';
import type { Suspension } from '../durable/pass.ts';
import type { Draft, Job } from '../job.ts';
import { parsedState, readMarked, transformedInState } from '../state/parsed-values.ts';
import { applyWrites, nodeWriter, toWrites } from '../state/writes.ts';
import { halfwayUndo, undoFor } from './compensation.ts';
import { judge } from './question.ts';
import { followCommand, runRouters } from './routes.ts';

type NodeJob = Job<Request, NodeDefinition>;

/** Runs one pass of a function node inside its middleware. */
export async function runNode(job: Job<Request, FunctionNode>): Promise<Draft<Finished | Suspended>> {
  const { node, journal } = job;
  const layers = job.hooks.forNode(node).filter(({ onNode }) => onNode);
  let ran = false;
  let suspension: Suspension | undefined;
  const through = async (depth: number, input: unknown): Promise<unknown> => {
    const next = (changes?: { input: unknown }): Promise<unknown> =>
      through(depth + 1, changes ? changes.input : input);
    const layer = layers[depth];
    if (layer) return unwrap(await layer.onNode?.(nodeCall(job, input), next));
    const end = suspension ?? (await runPass(job, node, input));
    if (!('value' in end)) {
      suspension = end;
      throw Object.assign(new Postponement(0, 'The node waits.'), { suspension: true });
    }
    const result = unwrap(end.value);
    ran = true;
    // Middleware must be able to trust what it is handed: a cache keeps it. What comes back is checked again, even if
    // it is the same object, since middleware may have changed it in place.
    if (depth > 0) await checkResult(job, result);
    return result;
  };

  if (node.compensate && !job.request.journal?.undoable) journal.undo = halfwayUndo(job);
  let result: unknown;
  try {
    result = await through(0, await inputOf(job));
  } catch (thrown) {
    if (!suspension) throw thrown;
  }
  // These two stand whatever middleware has made of them.
  if (journal.failure) throw journal.failure;
  if (suspension) return suspended(job, suspension);
  const finished = await finishWith(job, result);
  return node.compensate && ran ? { ...finished, undo: await undoFor(job, finished.writes ?? {}) } : finished;
}

function suspended({ node, request, journal }: NodeJob, { waits, yielded }: Suspension): Draft<Suspended> {
  const open = new Set(request.journal?.open);
  const kept = waits.flatMap(({ name = '' }) => (open.has(name) ? [name] : []));
  const { held, undo } = journal;
  return {
    kind: 'suspended',
    ...nameOf({ ...request, node: node.name }),
    waits: waits.filter(({ name = '' }) => !open.has(name)),
    kept: kept.length > 0 ? kept : undefined,
    yielded: yielded || undefined,
    ...(held.length > 0 && { steps: { items: held as Wire, count: held.length }, undo }),
  };
}

/**
 * Judges an answer to `ctx.ask`. Its schema is in the node's code, so the node is run as far as its journal goes, with no
 * middleware and no new step. If that does not reach the question, the node's next pass judges the answer.
 */
export async function checkAsked(job: Job<RequestFor<'checkAsked'>, FunctionNode>): Promise<Draft<Resolved | Refused>> {
  const { answer, name } = job.request;
  let schema: z.ZodType = z.unknown();
  const onAsk: Job['onAsk'] = (asked, itsSchema) => {
    if (asked === name.replace(/!.*/, '')) schema = itsSchema;
  };
  await inputOf(job)
    .then((input) => runPass({ ...job, onAsk }, job.node, input))
    .catch(() => undefined);
  if (job.journal.failure) throw job.journal.failure;
  return judge(answer, schema);
}

/** What a task works on: its send's payload, or else the state. It is the task's own copy. */
export async function inputOf({ graph, node, request, state }: NodeJob): Promise<unknown> {
  const sent = request.send !== undefined;
  const { value, transformed } = sent
    ? readMarked(request.input)
    : { value: state, transformed: transformedInState(graph, state) };
  const input = decode(value);
  if (node.kind === 'graph' || !node.input) return input;
  const subject = sent ? `The send to node "${node.name}"` : `The state, as the input of node "${node.name}",`;
  return parse(node.input, input, { code: 'INVALID_INPUT', subject, transformed });
}

/** Finishes a task with what its user code returned. */
export async function finishWith(job: NodeJob, result: unknown, transformed?: Transformed): Promise<Draft<Finished>> {
  const { writes, goto } = await checkResult(job, unwrap(result), transformed);
  return finish(job, writes, goto);
}

async function checkResult(
  { graph, node, state }: NodeJob,
  result: unknown,
  transformed?: Transformed,
): Promise<{ writes: Writes; goto: unknown }> {
  const { update, goto } = isCommand(result) ? result : { update: result, goto: undefined };
  followCommand(graph, node, goto);
  return { writes: await toWrites(graph, update, nodeWriter(node.name, transformed), state), goto };
}

export async function finish(job: NodeJob, writes: Writes, goto?: unknown): Promise<Draft<Finished>> {
  const { graph, node, request, state, ctx } = job;
  const schema = goto !== undefined && node.kind !== 'graph' ? node.input : undefined;
  const input: Parsed[] = schema && transformsIn(schema).size > 0 ? [[schema, await inputOf(job)]] : [];
  const commanded = followCommand(graph, node, goto, (readers) => [...parsedState(graph, state, readers), ...input]);
  const choice = request.routers
    ? await runRouters(graph, node.name, await applyWrites(graph, state, writes, request.step), ctx)
    : commanded;
  const { notes } = job.notebook;
  if (notes.context) {
    const blame = { code: 'INVALID_UPDATE', subject: `What node "${node.name}" added to the context` } as const;
    const transformed = transformedIn(() => (graph.context ? [[graph.context, decode(request.context)]] : []));
    await checkContext(graph, extendContext(request.context, notes.context, blame), { ...blame, transformed });
  }
  return {
    kind: 'finished',
    ...notes,
    node: node.name,
    step: request.step,
    send: request.send,
    writes: Object.keys(writes).length > 0 ? writes : undefined,
    ...choice,
  };
}

/** Thrown through the middleware around a node, to end the attempt without failing it. */
export class Postponement extends Error {
  readonly milliseconds: number;

  constructor(milliseconds: number, reason: string) {
    super(reason);
    this.name = 'Postponement';
    this.milliseconds = milliseconds;
  }
}

export function nodeCall({ ctx, notebook, request }: Job, input: unknown): NodeCall {
  return {
    input,
    ctx,
    data: notebook.data,
    postponed: request.postponed ?? 0,
    resumed: Boolean(request.journal?.pass),
    postpone(delay, reason) {
      const milliseconds = toMilliseconds(delay);
      if (milliseconds >= 0) throw new Postponement(milliseconds, reason);
      throw new PerdureError('INVALID_CONFIGURATION', `postpone() takes a duration, and was given "${delay}".`);
    },
  };
}
