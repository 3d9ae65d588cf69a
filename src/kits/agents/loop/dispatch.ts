import { messageOf } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { type Send, send } from '../../../graph/nodes/results.ts';
import { tell } from '../agent-event.ts';
import { isJsonObject, jsonIn } from '../json.ts';
import type { Message, ToolCall } from '../messages/message.ts';
import { toolMessage } from '../messages/pairing.ts';
import { optionsOf } from '../tools/tool.ts';
import { parseArguments } from '../tools/tool-steps.ts';
import type { Blueprint, Callable } from './blueprint.ts';
import type { Allowance } from './budget.ts';
import { NODES } from './state.ts';

/** What a send to a tool, to its approval or to the repair agent carries. */
export interface Errand {
  name: string;
  id: string;
  /** As the model wrote them. Text if they are not JSON. */
  input: unknown;
  allowance: Allowance;
  /** Set when a person gave other arguments. */
  edited?: boolean;
}

/** Where a call goes next, or the message that answers it here and now. */
type Dispatch = { goto: Send } | { message: Message };

/** Arguments as an object if plain repair can make them one. */
export function repairArguments(input: unknown): unknown {
  if (typeof input !== 'string') return input ?? {};
  if (input.trim() === '') return {};
  for (const candidate of jsonIn(input)) if (isJsonObject(candidate)) return candidate;
  return input;
}

/** A call as it is kept in the conversation. Providers refuse one whose name or arguments are malformed. */
export function storable(call: ToolCall): ToolCall {
  const input = repairArguments(call.input);
  return {
    ...call,
    name: call.name.replace(/[^\w-]/g, '_').slice(0, 64) || '_',
    input: isJsonObject(input) ? input : { unparsed: call.input },
  };
}

export function unparsedOf({ input }: ToolCall): string | undefined {
  return isJsonObject(input) && Object.keys(input).length === 1 && typeof input.unparsed === 'string'
    ? input.unparsed
    : undefined;
}

/** A mistake goes back to the model, which can mend it. */
export async function dispatch(
  errand: Errand,
  offered: readonly Callable[],
  repair: Blueprint['repair'],
  ctx: NodeContext,
): Promise<Dispatch> {
  const { name, input } = errand;
  const callable = offered.find(({ tool }) => tool.name === name);
  if (!callable)
    return failed(
      errand,
      `There is no tool "${name}". ${suggest(
        name,
        offered.map(({ tool }) => tool.name),
      )}`,
      ctx,
    );
  if (typeof input === 'string') {
    return repair
      ? { goto: send(NODES.repair, errand) }
      : failed(errand, 'The arguments are not valid JSON. Call the tool again.', ctx);
  }

  const options = optionsOf(callable.tool);
  let parsed: unknown;
  try {
    parsed = await parseArguments(options, input);
  } catch (error) {
    return failed(errand, messageOf(error), ctx);
  }
  const { needsApproval = false } = options;
  const asks = typeof needsApproval === 'function' ? await needsApproval(parsed, ctx) : needsApproval;
  return { goto: send(asks ? NODES.approve : NODES.tool(name), errand) };
}

export function failed(
  errand: Errand,
  reason: string,
  ctx: NodeContext,
  status: 'failed' | 'rejected' = 'failed',
): { message: Message } {
  tell(ctx, { type: 'tool-result', id: errand.id, name: errand.name, status });
  return { message: toolMessage(errand, reason, status) };
}
