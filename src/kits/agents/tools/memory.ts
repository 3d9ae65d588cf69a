import { z } from 'zod';
import type { Duration } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, DURATION, either, FUNCTION, OBJECT, type Rule, TEXT } from '../../../base/option-rules.ts';
import type { NodeContext, RunContext } from '../../../graph/context/node-context.ts';
import type { StoreQuery } from '../../../graph/context/store.ts';
import { missingPeer } from '../../../platform/packages/peers.ts';
import { isJsonObject } from '../json.ts';
import { modelError } from '../models/model-error.ts';
import { NAME, SCHEDULING, type Tool, type ToolScheduling, tool } from './tool.ts';

type Namespace = string | readonly string[];
type Memory = { key: string; text: string };

export interface MemoryToolsOptions extends ToolScheduling {
  /** Any embedding model of the AI SDK. With one, search is by meaning; without, by words. */
  embeddingModel?: { readonly modelId: string; doEmbed(options: never): unknown };
  /** How long a memory lasts after it is written. For ever unless set. */
  ttl?: Duration;
  /** Put before the tools' names, for an agent that has two namespaces. */
  prefix?: string;
}

const NAMESPACE: Rule = [
  (value) => [value].flat().length > 0 && [value].flat().every(TEXT[0]),
  'a name or a list of names',
];
const RULES: Record<string, Rule> = {
  namespace: either(NAMESPACE, FUNCTION),
  embeddingModel: [(model) => OBJECT[0](model) && 'doEmbed' in (model as object), 'an embedding model of the AI SDK'],
  ttl: DURATION,
  prefix: NAME,
  ...SCHEDULING,
};

/**
 * `read_memory`, `write_memory` and `search_memory`, over the store. Agents that name one namespace share it, within a
 * tenant.
 *
 * @example
 * const tools = memoryTools(({ userId }) => ['users', userId]);
 */
export function memoryTools<Context = RunContext>(
  namespace: Namespace | ((context: Context) => string | undefined | readonly (string | undefined)[]),
  options: MemoryToolsOptions = {},
): [
  read: Tool<{ key: string }, unknown>,
  write: Tool<Memory, string>,
  search: Tool<{ query: string; limit?: number }, { key: string; text: unknown }[]>,
] {
  checkOptions('memoryTools()', { ...options, namespace }, RULES, ['namespace']);
  const { embeddingModel, ttl, prefix = '', ...scheduling } = options;

  function placeFor({ context }: NodeContext): string[] {
    const named = typeof namespace === 'function' ? namespace(context as Context) : namespace;
    if (NAMESPACE[0](named)) return [named].flat() as string[];
    // Runs that lack a user must not end up sharing one memory.
    const message = `The memory's namespace must be ${NAMESPACE[1]}, and has a part missing. Start the run with the context that it is made from.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }

  const key = z.string().trim().min(1).max(200).describe('A short name for the memory.');
  const read = tool({
    ...scheduling,
    name: `${prefix}read_memory`,
    description: 'Gives what was remembered under a key.',
    input: z.object({ key }),
    async execute({ key }, ctx): Promise<unknown> {
      const value = await ctx.store.get(placeFor(ctx), key);
      return value === undefined ? `Nothing is remembered under "${key}".` : textOf(value);
    },
  });
  const write = tool({
    ...scheduling,
    name: `${prefix}write_memory`,
    description: 'Remembers a text for later conversations, in place of any under the same key.',
    input: z.object({ key, text: z.string().min(1).max(20_000) }),
    async execute(memory, ctx) {
      const place = placeFor(ctx);
      const vector = embeddingModel && (await embed(embeddingModel, `${memory.key}: ${memory.text}`, ctx));
      // The key is in the value too, so that a search finds its words.
      await ctx.store.put(place, memory.key, memory, { ttl, vector });
      return `Remembered under "${memory.key}".`;
    },
  });
  const search = tool({
    ...scheduling,
    name: `${prefix}search_memory`,
    description: `Finds memories by their ${embeddingModel ? 'meaning' : 'words'}, the best match first.`,
    input: z.object({ query: z.string().trim().min(1).max(2000), limit: z.int().min(1).max(20).default(5) }),
    async execute({ query, limit }, ctx) {
      const place = placeFor(ctx);
      const by: StoreQuery = embeddingModel ? { vector: await embed(embeddingModel, query, ctx) } : { text: query };
      // The store searches the namespaces below too, and those may be single users' own.
      const isOwn = (match: { namespace: string[] }): boolean => match.namespace.length === place.length;
      let found = await ctx.store.search(place, { ...by, limit });
      if (!found.every(isOwn)) found = (await ctx.store.search(place, { ...by, limit: 1000 })).filter(isOwn);
      return found.slice(0, limit).map(({ key, value }) => ({ key, text: textOf(value) }));
    },
  });
  return [read, write, search];
}

/** What other code put in the namespace is given as it is. */
function textOf(value: unknown): unknown {
  return isJsonObject(value) && Object.keys(value).sort().join() === 'key,text' ? value.text : value;
}

async function embed(model: { modelId: string }, value: string, ctx: NodeContext): Promise<number[]> {
  const sdk = await import('ai').catch(missingPeer('ai'));
  const request = { model: model as Parameters<typeof sdk.embed>[0]['model'], value, abortSignal: ctx.signal };
  // Temporal owns the retries.
  const { embedding, usage } = await sdk.embed({ ...request, maxRetries: 0 }).catch((error: unknown) => {
    ctx.signal.throwIfAborted();
    throw modelError(error, model.modelId);
  });
  if (Number.isFinite(usage.tokens)) ctx.addUsage({ embeddingTokens: usage.tokens });
  return embedding;
}
