import { type ContentBlock, ToolMessage } from '@langchain/core/messages';
import type { StructuredToolInterface } from '@langchain/core/tools';
import { toJsonSchema } from '@langchain/core/utils/json_schema';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, FUNCTION, isSchema } from '../../base/option-rules.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import { type JsonSchema, jsonSchemaOf } from '../agents/json-schema.ts';
import { withMedia } from '../agents/messages/tool-output.ts';
import { checkerFor, safeName, shownSchema } from '../agents/tools/foreign.ts';
import { APPROVAL, defineTool, SCHEDULING, type Tool, type ToolOptions } from '../agents/tools/tool.ts';
import { FILE_BLOCKS, mediaIn, textIn } from './messages.ts';

type Args = Record<string, unknown>;
type LangChainToolOptions = Pick<
  ToolOptions<Args>,
  'retry' | 'timeout' | 'taskQueue' | 'middleware' | 'needsApproval' | 'approvalRoles' | 'guard'
>;

/**
 * A LangChain tool, as a tool for an agent. Its result is the text that LangChain would show a model, with any files.
 *
 * @example
 * const agent = createAgent({ name: 'desk', model, tools: [langchainTool(sendEmail, { needsApproval: true })] });
 */
export function langchainTool(source: StructuredToolInterface, options: LangChainToolOptions = {}): Tool<Args> {
  checkOptions('langchainTool()', options, { ...SCHEDULING, ...APPROVAL, guard: FUNCTION });
  if (typeof source?.invoke !== 'function' || !source.schema) {
    const message = 'langchainTool() takes one LangChain tool. For a list, use tools.map((one) => langchainTool(one)).';
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const { name, description, schema } = source;
  // LangChain's own rendering of a zod 4 schema would require the keys that have defaults.
  const json = isSchema(schema) ? jsonSchemaOf(schema, `The input of tool "${name}"`) : toJsonSchema(schema);
  return defineTool(
    {
      ...(options as Partial<ToolOptions>),
      name: safeName(name),
      description: description?.trim() || name,
      // This only checks. The tool parses its arguments itself, so its transforms run once.
      input: checkerFor(json as JsonSchema),
      execute: (args, ctx) => invoke(source, args as Args, ctx),
    },
    shownSchema(json as JsonSchema),
  );
}

async function invoke(source: StructuredToolInterface, args: Args, ctx: NodeContext): Promise<unknown> {
  const { name } = source;
  const { idempotencyKey: id, signal, context } = ctx;
  const config = { signal, context, configurable: { ...context } };
  const result: unknown = await source.invoke({ type: 'tool_call', id, name, args }, config).catch((error: unknown) => {
    // By its name, since the tool may come from another copy of LangChain.
    if (!(error instanceof Error) || error.constructor.name !== 'ToolInputParsingException') throw error;
    throw new PerdureError('TOOL_INVALID_INPUT', `The arguments for tool "${name}" are not valid:\n${error.message}`);
  });
  if (!ToolMessage.isInstance(result)) {
    const message = `Tool "${name}" returned a LangGraph Command. To write to an agent's state, use ctx.update() in a tool() from "perdure/agents".`;
    if (typeof result === 'object' && result && 'lg_name' in result)
      throw new PerdureError('TOOL_INVALID_OUTPUT', message);
    return result;
  }
  const text = textIn(result);
  if (result.status === 'error') throw new PerdureError('TOOL_FAILED', `Tool "${name}" failed: ${text}`);
  if (typeof result.content === 'string') return text;
  // LangChain takes any list of objects with a `type` for content blocks, though it may be plain data.
  const { contentBlocks: blocks } = result;
  if (!blocks.every((block) => block.type === 'text' || holdsFile(block))) return JSON.stringify(result.content);
  return blocks.some(holdsFile) ? withMedia(text, mediaIn(result)) : text;
}

function holdsFile({ type, data, url, mimeType }: ContentBlock): boolean {
  return (
    FILE_BLOCKS.includes(type) && typeof (data ?? url) === 'string' && (type === 'image' || mimeType !== undefined)
  );
}
