import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { parse } from '../../../base/parse.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import type { AgentContext } from '../agent-options.ts';
import { isJsonObject } from '../json.ts';
import { parseLeniently } from '../json-schema.ts';
import type { ToolOptions } from './tool.ts';

// What happens around a tool's `execute`. An agent runs these apart, so that a cache between them skips none.

export async function parseArguments(
  { name, input, defaults = {} }: Pick<ToolOptions, 'name' | 'input' | 'defaults'>,
  args: unknown,
): Promise<unknown> {
  const given =
    isJsonObject(args) &&
    Object.entries(args).filter(([key, value]) => (value ?? undefined) !== undefined || !Object.hasOwn(defaults, key));
  const read = await parseLeniently(input, given ? { ...defaults, ...Object.fromEntries(given) } : args);
  if ('value' in read) return read.value;
  throw new PerdureError('TOOL_INVALID_INPUT', `The arguments for tool "${name}" are not valid:\n${read.problem}`);
}

export async function admit(
  { name, guard, metadata, version, deprecated }: ToolOptions,
  input: unknown,
  ctx: AgentContext,
): Promise<void> {
  ctx.annotate({ tool: name, version, deprecated, ...metadata });
  if (deprecated) ctx.log.warn(`Tool "${name}" is deprecated: ${deprecated}`);
  const verdict = guard ? await guard(input, ctxFor(guard, ctx)) : true;
  if (verdict === true) return;
  throw new PerdureError(
    'TOOL_REFUSED',
    `Tool "${name}" refused this call${typeof verdict === 'string' ? `: ${verdict}` : '.'}`,
  );
}

export async function executeTool(options: ToolOptions, input: unknown, ctx: AgentContext): Promise<unknown> {
  return options.execute(input, ctxFor(options.execute, ctx));
}

/** @throws `TOOL_INVALID_OUTPUT`, also for a schema or a check that throws: any other error would run the tool again. */
export async function checkResult(
  { name, output, checks = {} }: ToolOptions,
  returned: unknown,
  ctx: AgentContext,
): Promise<unknown> {
  const blame = { code: 'TOOL_INVALID_OUTPUT', subject: `The result of tool "${name}"` } as const;
  try {
    const result = output ? await parse(output, returned, blame) : returned;
    for (const [check, passes] of Object.entries(checks)) {
      if ((await passes(result, ctxFor(passes, ctx))) !== true)
        throw new PerdureError(blame.code, `${blame.subject} failed the check "${check}".`);
    }
    return result;
  } catch (cause) {
    if (cause instanceof PerdureError && cause.code === blame.code) throw cause;
    throw new PerdureError(blame.code, `${blame.subject} could not be checked: ${messageOf(cause)}`, { cause });
  }
}
