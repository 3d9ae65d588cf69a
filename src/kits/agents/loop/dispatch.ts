import { messageOf } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { encode } from '../../../base/values/encode.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { factsOf } from '../../../graph/context/task-facts.ts';
import { type Send, send } from '../../../graph/nodes/results.ts';
import { emitEvent } from '../agent-event.ts';
import type { AgentContext } from '../agent-options.ts';
import { isJsonObject, jsonIn } from '../json.ts';
import type { Message, ToolCall } from '../messages/message.ts';
import { toolMessage, toText } from '../messages/pairing.ts';
import { optionsOf, type ToolOptions } from '../tools/tool.ts';
import { withinPayload } from '../tools/tool-result.ts';
import { parseArguments } from '../tools/tool-steps.ts';
import type { Blueprint, Callable } from './blueprint.ts';
import type { Allowance } from './budget.ts';
import { NODES } from './state.ts';

/** What a send to a tool, to its approval or to the repair agent carries. */
export interface PendingCall {
  name: string;
  id: string;
  /** As the model wrote them. Text if they are not JSON. */
  input: unknown;
  allowance: Allowance;
  /** The arguments that a person is shown, and that then run. Parsing again could give others, as a random default does. */
  parsed?: unknown;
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

/** Routes a tool call to its tool, its approval or repair. A bad call goes back to the model, which can correct it. */
export async function dispatch(
  call: PendingCall,
  offered: readonly Callable[],
  repair: Blueprint['repair'],
  ctx: AgentContext,
): Promise<Dispatch> {
  const { name, input } = call;
  const callable = offered.find(({ tool }) => tool.name === name);
  if (!callable)
    return failed(
      call,
      `There is no tool "${name}". ${suggest(
        name,
        offered.map(({ tool }) => tool.name),
      )}`,
      ctx,
    );
  if (typeof input === 'string') {
    return repair
      ? { goto: send(NODES.repair, call) }
      : failed(call, 'The arguments are not valid JSON. Call the tool again.', ctx);
  }

  const options = optionsOf(callable.tool);
  let parsed: unknown;
  try {
    parsed = await parseArguments(options, input);
  } catch (error) {
    return failed(call, messageOf(error), ctx);
  }
  const { needsApproval = false } = options;
  const asks =
    typeof needsApproval === 'function' ? await needsApproval(parsed, ctxFor(needsApproval, ctx)) : needsApproval;
  return { goto: asks ? send(NODES.approve, withParsed(call, parsed)) : send(NODES.tool(name), call) };
}

/** Arguments that a transform has made into what cannot be stored, such as a `URL`, are parsed again when they are needed. */
export function withParsed(call: PendingCall, parsed: unknown): PendingCall {
  try {
    encode(parsed, 'INVALID_UPDATE');
    return { ...call, parsed };
  } catch {
    return { ...call, parsed: undefined };
  }
}

/** The arguments that a call runs with. */
export async function argumentsOf(call: PendingCall, options: ToolOptions): Promise<unknown> {
  return call.parsed ?? parseArguments(options, call.input);
}

export function answered(call: PendingCall, result: unknown, ctx: NodeContext): { message: Message } {
  emitEvent(ctx, { type: 'tool-result', id: call.id, name: call.name, status: 'done' });
  const message = toolMessage(call, result);
  if (call.edited)
    message.content = `A person changed the arguments to ${toText(call.input)}. The result:\n${message.content}`;
  return { message: factsOf(ctx).blobs ? message : withinPayload(message) };
}

export function failed(
  call: PendingCall,
  reason: string,
  ctx: NodeContext,
  status: 'failed' | 'rejected' = 'failed',
): { message: Message } {
  emitEvent(ctx, { type: 'tool-result', id: call.id, name: call.name, status });
  return { message: toolMessage(call, reason, status) };
}
