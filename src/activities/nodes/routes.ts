import type { z } from 'zod';
import { langChainAdvice } from '../../base/errors/langchain-advice.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { describe } from '../../base/parse.ts';
import type { Parsed } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Choice } from '../../core/machine/entries.ts';
import { type ChunkItem, toChunks } from '../../core/steps/chunks.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import type { Definition, NodeDefinition } from '../../graph/definition.ts';
import { END } from '../../graph/definition.ts';
import { isSend } from '../../graph/nodes/results.ts';
import { nodeError } from '../attempt/failure.ts';
import { inputSchemasOf, markParsed, parsedState, passedOnFrom } from '../state/parsed-values.ts';

const MAX_SENDS = 100_000;

/** The parsed values that the code which makes a send could pass on to these schemas. */
type Sources = (readers: readonly z.ZodType[]) => Parsed[];

interface Decision {
  /** Such as `The router on "read"`. */
  who: string;
  chosen: unknown;
  targets: ReadonlyMap<string, string>;
}

/** Asks a node's routers. Rule 3: `state` holds the node's own writes and no sibling's. */
export async function runRouters(
  graph: Definition,
  from: string,
  state: WireObject,
  ctx: NodeContext,
): Promise<Choice> {
  const decisions: Decision[] = [];
  for (const { route, targets } of graph.routers.filter((router) => router.from === from)) {
    const who = `The router on "${from}"`;
    try {
      decisions.push({ who, chosen: await route(decode(state), ctx), targets });
    } catch (thrown) {
      throw nodeError(thrown, {}, who);
    }
  }
  return toChoice(graph, decisions, (readers) => parsedState(graph, state, readers));
}

export function followCommand(
  graph: Definition,
  { name: node, ends = [] }: NodeDefinition,
  goto: unknown,
  sources: Sources = () => [],
): Choice {
  if (goto === undefined) return {};
  if (ends.length === 0) {
    throw new PerdureError(
      'UNKNOWN_TARGET',
      `Node "${node}" returned a command with "goto". List its targets in the node's "ends".`,
    );
  }
  return toChoice(
    graph,
    [{ who: `The command from "${node}"`, chosen: goto, targets: new Map(ends.map((end) => [end, end])) }],
    sources,
  );
}

/** Encodes the payloads of sends to one node, and marks what they pass on unchanged. */
function payloadEncoder(graph: Definition, to: string, sources: Sources): (input: unknown, index: number) => Wire {
  const readers = graph.nodes.filter(({ name }) => name === to).flatMap(inputSchemasOf);
  const passedOn = passedOnFrom(sources(readers));
  return (input, index) => markParsed(encode(input, 'INVALID_INPUT', ['sends', index]), passedOn(input));
}

function toChoice(graph: Definition, decisions: readonly Decision[], sources: Sources): Choice {
  const encoders = new Map<string, ReturnType<typeof payloadEncoder>>();
  const next = new Set<string>();
  const sends: ChunkItem[] = [];
  for (const { who, chosen, targets } of decisions) {
    const list: unknown[] = Array.isArray(chosen) ? chosen : [chosen];
    if (list.length > MAX_SENDS) {
      throw new PerdureError(
        'PAYLOAD_TOO_LARGE',
        `${who} made ${list.length} sends; the most is ${MAX_SENDS}. Send groups of items.`,
      );
    }
    const nodes = new Set([...targets.values()].filter((name) => name !== END));
    for (const [index, one] of list.entries()) {
      if (isSend(one)) {
        if (!nodes.has(one.node)) throw unknownTarget(`${who} sent to`, one.node, [...nodes]);
        const encodePayload = encoders.get(one.node) ?? payloadEncoder(graph, one.node, sources);
        encoders.set(one.node, encodePayload);
        sends.push({ to: one.node, input: encodePayload(one.input, index) });
        continue;
      }
      // END is always a way out: a branch that stops needs no target.
      const target =
        (typeof one === 'object' ? undefined : targets.get(String(one))) ?? (one === END ? END : undefined);
      if (target === undefined) throw unknownTarget(`${who} chose`, one, [...targets.keys()]);
      if (target !== END) next.add(target);
    }
  }
  return { next: next.size > 0 ? [...next] : undefined, sends: sends.length > 0 ? toChunks(sends) : undefined };
}

function unknownTarget(did: string, target: unknown, valid: readonly string[]): PerdureError {
  const named = typeof target === 'string' ? `"${target}"` : describe(target);
  return new PerdureError(
    'UNKNOWN_TARGET',
    `${did} ${named}, which is not among its targets.${langChainAdvice(target) || ` ${suggest(String(target), valid)}`}`,
  );
}
