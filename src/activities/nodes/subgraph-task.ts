import { anyOf, transformedIn } from '../../base/transforms.ts';
import { replaces } from '../../base/values/change.ts';
import { decode } from '../../base/values/decode.ts';
import { isPlain } from '../../base/values/encode.ts';
import { mapRecord } from '../../base/values/wire.ts';
import type { Finished, Opened } from '../../core/machine/entries.ts';
import { taskId } from '../../core/machine/task.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { combineWrites, valuesWritten, type Write, type Writes } from '../../core/steps/writes.ts';
import { waitId } from '../../core/waits/wait.ts';
import type { SubgraphNode } from '../../graph/definition.ts';
import { encodeUpdate, isOverwrite, overwrite } from '../../graph/state/update.ts';
import type { Draft, Job } from '../job.ts';
import {
  inputSchemasOf,
  markParsed,
  parsedState,
  passedOnFrom,
  readMarked,
  sharesTransform,
  transformedInState,
} from '../state/parsed-values.ts';
import { nodeWriter, toWrite } from '../state/writes.ts';
import { finish, finishWith, inputOf } from './node-task.ts';

export async function enter(job: Job<RequestFor<'enter'>, SubgraphNode>): Promise<Draft<Opened>> {
  const { graph, node, request, state, ctx } = job;
  let input: unknown;
  if (node.input) input = await node.input(await inputOf(job), ctx);
  else if (request.send !== undefined) input = await inputOf(job);
  else {
    // A custom reducer's value is not one of its writes, so it must not be folded in.
    const shared = Object.entries(node.graph.channels).filter(([key]) => state[key] !== undefined);
    input = Object.fromEntries(
      shared.map(([key, { kind }]) => [key, kind === 'custom' ? overwrite(decode(state[key])) : decode(state[key])]),
    );
  }
  const encoded = encodeUpdate(input === undefined ? {} : input, 'INVALID_INPUT');
  const sent = request.send !== undefined;
  const parsed = sent ? [] : passedOnFrom(parsedState(graph, state, inputSchemasOf(node)))(withoutOverwrites(input));
  if (graph.context && node.graph.context && sharesTransform(graph.context, [node.graph.context]))
    parsed.push([graph.context, decode(request.context)]);
  const marked = markParsed(encoded, parsed, sent ? readMarked(request.input).digests : []);
  const task = taskId({ ...request, node: node.name });
  const wait = { kind: 'child', id: waitId(task, request.restarts), task, since: Date.now(), input: marked } as const;
  return { kind: 'opened', wait };
}

/** An input with each `overwrite()` replaced by its value. */
function withoutOverwrites(input: unknown): unknown {
  return isPlain(input) ? mapRecord(input, (value) => (isOverwrite(value) ? value.overwrite : value)) : input;
}

export async function exit(job: Job<RequestFor<'exit'>, SubgraphNode>): Promise<Draft<Finished>> {
  const { node, request, ctx } = job;
  const { state, result = state, added } = request.handback;
  if (added) ctx.addContext(decode(added) as Record<string, unknown>);
  if (!node.output) return finish(job, await sharedWrites(job));
  const { output } = node.graph;
  const transformed = anyOf(
    transformedInState(node.graph, state),
    transformedIn(() => (typeof output === 'object' ? [[output, decode(result)]] : [])),
  );
  return finishWith(job, await node.output(decode(result), await inputOf(job), ctx), transformed);
}

/** Rule 9: the subgraph's own writes to the keys that both states have, checked by the parent's schemas. */
async function sharedWrites({ graph, node, request }: Job<RequestFor<'exit'>, SubgraphNode>): Promise<Writes> {
  const { state, written = {} } = request.handback;
  const writes: Writes = {};
  for (const [key, write] of Object.entries(written)) {
    const channel = graph.channels[key];
    if (!channel) continue;
    const values = replaces(write) ? [overwrite(decode(state[key]))] : valuesWritten(write);
    const schema = node.graph.channels[key]?.schema;
    const transformed = transformedIn(() =>
      schema ? values.map((value) => [schema, isOverwrite(value) ? value.overwrite : value]) : [],
    );
    const checked: Write[] = [];
    for (const value of values) checked.push(await toWrite(key, channel, value, nodeWriter(node.name, transformed)));
    writes[key] = combineWrites(checked);
  }
  return writes;
}
