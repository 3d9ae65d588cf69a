import type { ToolResultPart } from 'ai';
import { z } from 'zod';
import { langChainAdvice } from '../../../base/errors/langchain-advice.ts';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, FLAG, isSchema } from '../../../base/option-rules.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import { missingPeer } from '../../../platform/packages/peers.ts';
import { isJsonObject } from '../json.ts';
import type { JsonSchema } from '../json-schema.ts';
import { toText } from '../messages/pairing.ts';
import { readToolOutput, withMedia } from '../messages/tool-output.ts';
import { checkerFor, safeName, shownSchema } from './foreign.ts';
import { defineTool, SCHEDULING, type Tool, type ToolScheduling } from './tool.ts';

/** What is used of a tool, in both major versions of the AI SDK. */
interface SdkTool {
  description?: unknown;
  inputSchema?: unknown;
  needsApproval?: boolean | ((input: unknown, call: object) => Awaitable<boolean>);
  execute?(input: unknown, call: object): unknown;
  toModelOutput?(call: object): Awaitable<ToolResultPart['output']>;
}

interface AiToolsOptions extends ToolScheduling {
  /** Whether the model is shown the files in a result, which is then a `withMedia()`. Otherwise they are only named. */
  media?: boolean;
}

type Validate = (value: unknown) => PromiseLike<Validated> | Validated;
type Validated = { success: true; value: unknown } | { success: false; error: Error };

/**
 * The AI SDK's tools, by name, as tools for an agent.
 *
 * @example
 * const agent = createAgent({ name: 'guide', model, tools: await aiTools({ weather }) });
 */
export async function aiTools(
  tools: Readonly<Record<string, object>>,
  options: AiToolsOptions = {},
): Promise<Tool<unknown>[]> {
  checkOptions('aiTools()', options, { ...SCHEDULING, media: FLAG });
  const advice = langChainAdvice([tools, ...Object.values(tools ?? {})]);
  if (advice) throw new PerdureError('INVALID_CONFIGURATION', `aiTools() takes only the AI SDK's tools.${advice}`);
  if (!isJsonObject(tools))
    throw new PerdureError('INVALID_CONFIGURATION', 'aiTools() takes tools by name, as in aiTools({ weather }).');
  return Promise.all(Object.entries(tools).map(([name, one]) => adopt(name, one, options)));
}

async function adopt(name: string, source: SdkTool, options: AiToolsOptions): Promise<Tool<unknown>> {
  const { media: showsMedia, ...scheduling } = options;
  if (typeof source?.execute !== 'function') {
    const message = `The AI SDK tool "${name}" has no "execute". An agent cannot run one that is left to a browser. One that the provider runs goes in the model's "providerTools".`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const { description, needsApproval, toModelOutput } = source;
  if (typeof description === 'function') {
    const message = `The "description" of the AI SDK tool "${name}" is a function. Give text, as in { ...${name}, description: '…' }.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const { input, shown } = await schemasOf(name, source.inputSchema);
  return defineTool(
    {
      ...scheduling,
      name: safeName(name),
      description: (typeof description === 'string' && description.trim()) || name,
      input,
      needsApproval:
        typeof needsApproval === 'function' ? (args, ctx) => needsApproval(args, callOf(ctx)) : needsApproval,
      async execute(args, ctx) {
        const output = await lastOf(await source.execute?.(args, callOf(ctx)), ctx.signal);
        if (!toModelOutput) return output;
        const given = { toolCallId: ctx.idempotencyKey, input: args, output };
        const told = await (async () => toModelOutput.call(source, given))().catch((cause: unknown) => {
          // The tool has run, and any other error would run it again.
          const message = `The "toModelOutput" of tool "${name}" failed: ${messageOf(cause)}`;
          throw new PerdureError('TOOL_INVALID_OUTPUT', message, { cause });
        });
        const { value, toolStatus, media = [] } = readToolOutput(told);
        if (toolStatus) throw new PerdureError('TOOL_FAILED', `Tool "${name}" failed: ${toText(value)}`);
        return showsMedia && media.length > 0 ? withMedia(value, media) : value;
      },
    },
    shown,
  );
}

async function schemasOf(name: string, given: unknown): Promise<{ input: z.ZodType; shown: JsonSchema }> {
  const { asSchema } = await import('ai').catch(missingPeer('ai'));
  try {
    const schema = asSchema(given as Parameters<typeof asSchema>[0]);
    const json = (await schema.jsonSchema) as JsonSchema;
    const input = isSchema(given) ? given : schema.validate ? validatedBy(schema.validate) : checkerFor(json);
    return { input, shown: shownSchema(json) };
  } catch (error) {
    const message = `The "inputSchema" of the AI SDK tool "${name}" cannot be shown to a model: ${messageOf(error)}. Give a zod schema of JSON values, or jsonSchema().`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
}

function validatedBy(validate: Validate): z.ZodType {
  return z.unknown().transform(async (value, ctx) => {
    const result = await validate(value);
    if (result.success) return result.value;
    ctx.addIssue(messageOf(result.error));
    return z.NEVER;
  });
}

/** The id is the task's key, which unlike a model's own id is never used for two calls. */
function callOf({ idempotencyKey, signal, context }: NodeContext): object {
  return { toolCallId: idempotencyKey, abortSignal: signal, messages: [], experimental_context: context, context };
}

/** Of a tool that yields, the last value is the result. */
async function lastOf(result: unknown, signal: AbortSignal): Promise<unknown> {
  if (typeof result !== 'object' || result === null || !(Symbol.asyncIterator in result)) return result;
  let last: unknown;
  for await (last of result as AsyncIterable<unknown>) signal.throwIfAborted();
  return last;
}
