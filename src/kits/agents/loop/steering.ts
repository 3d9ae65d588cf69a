import { createHash } from 'node:crypto';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { factsOf } from '../../../graph/context/task-facts.ts';
import { END } from '../../../graph/definition.ts';
import { type Command, command } from '../../../graph/nodes/results.ts';
import { overwrite, remove } from '../../../graph/state/update.ts';
import { emitEvent } from '../agent-event.ts';
import type { AgentContext } from '../agent-options.ts';
import { isExpired, type Message, messageSchema } from '../messages/message.ts';
import { pairToolCalls, toText } from '../messages/pairing.ts';
import { type Blueprint, isSequential } from './blueprint.ts';
import { Spending } from './budget.ts';
import { answered, dispatch, failed, unparsedOf } from './dispatch.ts';
import { limitOf, needsSummary, resultLength } from './history.ts';
import { readOn } from './long-results.ts';
import { type LoopState, NODES, type RequestState, requestOf } from './state.ts';

// The nodes that call no model and no tool, but decide which does.

/** Opens a request: clears what the last one left, and takes in a typed input. */
export async function start(agent: Blueprint, state: LoopState, ctx: NodeContext): Promise<Command> {
  const waiting = state.messages
    .slice(state.messages.findLastIndex(({ role }) => role === 'assistant') + 1)
    .filter(({ role }) => role === 'user');
  const inputHash =
    state.input === undefined ? undefined : createHash('sha256').update(toText(state.input)).digest('base64url');
  const fresh = inputHash !== undefined && (waiting.length === 0 || inputHash !== state.agentRequest?.inputHash);
  const asked = fresh ? [messageSchema.parse({ role: 'user', content: toText(state.input) })] : [];
  if (state.messages.length === 0 && !fresh) {
    throw new PerdureError(
      'INVALID_INPUT',
      `Agent "${agent.name}" was given nothing to answer. Give it "messages"${agent.input ? ' or "input"' : ''}.`,
    );
  }

  // Putting a message in the middle takes an overwrite, which in a parent would undo what other branches add meanwhile.
  // No prompt depends on it, since each is paired afresh.
  const closed = factsOf(ctx).nested ? state.messages : withOpenCallsClosed(state.messages);
  const agentRequest: RequestState = {
    startedAt: Date.now(),
    turns: 0,
    allowance: state.agentAllowance,
    inputHash,
  };
  const cleared = (['answer', 'output', 'truncated', 'agentAllowance'] as const)
    // With no earlier answer, `truncated` is a parent's own key.
    .filter((key) =>
      key === 'truncated' ? state[key] === true && state.answer !== undefined : state[key] !== undefined,
    )
    .map((key) => [key, remove()]);
  const update = {
    ...Object.fromEntries(cleared),
    agentRequest,
    messages: closed.length > state.messages.length ? overwrite([...closed, ...asked]) : fresh ? asked : undefined,
  };
  if (!fresh && waiting.length > 0 && waiting.every(isExpired)) {
    ctx.annotate({ expired: true });
    return command({ update, goto: END });
  }
  return command({ update, goto: firstNode(agent) });
}

/** Gives a result to each call that a turn left without one when it was cut short. Every message keeps its place. */
function withOpenCallsClosed(messages: readonly Message[]): Message[] {
  const known = new Set(messages);
  const missing = new Map<Message | undefined, Message[]>();
  let caller: Message | undefined;
  for (const message of pairToolCalls(messages)) {
    if (message.role !== 'tool') caller = message;
    else if (!known.has(message)) missing.set(caller, [...(missing.get(caller) ?? []), message]);
  }
  return messages.flatMap((message) => [message, ...(missing.get(message) ?? [])]);
}

/** The hub of the loop. It is deferred, so it runs when all of a round's tool calls have their results. */
export async function next(agent: Blueprint, state: LoopState, ctx: AgentContext): Promise<Command> {
  const request = requestOf(state);
  const spending = new Spending(agent.name, agent.budget ?? {}, request, ctx);
  if (request.calling) return callTools(agent, state, spending, ctx);
  if (
    state.messages.at(-1)?.role === 'tool' &&
    request.turns > 0 &&
    (await agent.stopWhen?.(state, ctxFor(agent.stopWhen, ctx)))
  ) {
    return command({ goto: lastNode(agent) });
  }

  const skill =
    agent.skills.length > 0 && request.skill === undefined ? await chooseByRule(agent, state, ctx) : undefined;
  if (skill !== undefined) return useSkill(agent, request, skill, ctx);
  const over = spending.beforeModel();
  if (over) throw request.problem ? over.withContext({ lastAnswerRefused: request.problem }) : over;
  if (agent.skills.length > 0 && request.skill === undefined) return command({ goto: NODES.choose });
  const long = agent.history?.summarize && needsSummary(state, limitOf(agent, request.window));
  return command({ goto: long ? NODES.summarize : NODES.model });
}

async function callTools(agent: Blueprint, state: LoopState, spending: Spending, ctx: AgentContext): Promise<Command> {
  const request = requestOf(state);
  const all = state.messages.findLast(({ role }) => role === 'assistant')?.toolCalls ?? [];
  if (!request.queued) {
    const over = spending.beforeTools(all.length);
    if (over) throw over;
    ctx.addUsage({ toolCalls: all.length });
  }
  const open = all.filter(({ id }) => request.queued?.includes(id) ?? true);
  const later = open.filter(({ name }) => isSequential(agent.callables.get(name))).slice(1);
  const calls = open.filter((call) => !later.includes(call));
  const queued = later.length > 0 ? later.map(({ id }) => id) : undefined;

  const offered = agent.offered(request.skill);
  // Arguments that were cut off are not repaired, since the rest could only be guessed.
  const repair = request.calling === 'whole' ? agent.repair : undefined;
  const delegated = calls.filter(
    (call) => agent.callables.get(call.name)?.graph || (repair && unparsedOf(call) !== undefined),
  );
  const share = spending.shareAmong(Math.max(1, delegated.length), {
    turns: 1,
    toolCalls: request.queued ? 0 : all.length,
  });
  const dispatched = [];
  for (const call of calls) {
    const allowance = delegated.includes(call) ? share : { time: share.time };
    const pending = { name: call.name, id: call.id, input: unparsedOf(call) ?? call.input, allowance };
    if (call.name === agent.reader.name) {
      const length = resultLength(limitOf(agent, request.window), all.length);
      const read = readOn(state.messages, call.input, length, call.name);
      dispatched.push('page' in read ? answered(pending, read.page, ctx) : failed(pending, read.problem, ctx));
    } else dispatched.push(await dispatch(pending, offered, repair, ctx));
  }
  const messages = dispatched.flatMap((one) => ('message' in one ? [one.message] : []));
  return command({
    update: {
      agentRequest: { ...request, queued, calling: queued && request.calling },
      messages: messages.length > 0 ? messages : undefined,
    },
    goto: [...dispatched.flatMap((one) => ('goto' in one ? [one.goto] : [])), NODES.next],
  });
}

async function chooseByRule(agent: Blueprint, state: LoopState, ctx: AgentContext): Promise<string | undefined> {
  const names = agent.skills.map(({ name }) => name);
  const chosen =
    (await agent.chooseSkill?.(state, ctxFor(agent.chooseSkill, ctx))) ?? (names.length === 1 ? names[0] : undefined);
  if (chosen === undefined ? agent.models.length > 0 : names.includes(chosen)) return chosen;
  throw new PerdureError(
    'UNKNOWN_TARGET',
    `"chooseSkill" of agent "${agent.name}" gave ${toText(chosen ?? null)}, which is no skill. ${suggest(chosen ?? '', names)}`,
  );
}

/** An empty name is no skill: the agent answers with its own instructions and tools. */
export function useSkill(agent: Blueprint, request: RequestState, name: string, ctx: AgentContext): Command {
  const skill = agent.skills.find((one) => one.name === name);
  if (skill) emitEvent(ctx, { type: 'skill', name });
  return command({
    update: { agentRequest: { ...request, skill: name } },
    goto: skill && 'run' in skill ? NODES.skill(name) : NODES.next,
  });
}

export function firstNode(agent: Blueprint): string {
  return agent.hooks.some(({ beforeAgent }) => beforeAgent) ? NODES.before(0) : NODES.next;
}

export function lastNode(agent: Blueprint): string {
  return agent.hooks.some(({ afterAgent }) => afterAgent) ? NODES.after(0) : END;
}
