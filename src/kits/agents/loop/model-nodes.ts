import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { truncate } from '../../../base/text.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { type Command, command } from '../../../graph/nodes/results.ts';
import type { AgentContext } from '../agent-options.ts';
import { withoutThinking } from '../json.ts';
import { type Message, type MessageInput, messageSchema } from '../messages/message.ts';
import { toText } from '../messages/pairing.ts';
import { answerOf } from '../messages/parts.ts';
import { reply } from '../messages/reply.ts';
import type { ModelSettings } from '../models/model.ts';
import { type ModelRequest, type ModelResponse, saidIn, streamModel } from '../models/stream-model.ts';
import { typedOutput } from '../typed-output.ts';
import { judgeAnswer } from './answer.ts';
import type { Blueprint } from './blueprint.ts';
import { Spending, untilDeadline } from './budget.ts';
import { storable } from './dispatch.ts';
import { hasCutResult, isRequest, limitOf, narrowerWindow, needsSummary, promptOf, transcript } from './history.ts';
import { allOrNothing } from './own-state.ts';
import { type LoopState, NODES, requestOf } from './state.ts';
import { lastNode, useSkill } from './steering.ts';
import { isOverflow, summaryOf } from './summary.ts';

/** The characters of each message that the choice of a skill goes by. */
const GLANCE = 4000;

export type ModelNode = (
  agent: Blueprint,
  model: ModelSettings,
  state: LoopState,
  ctx: AgentContext,
) => Promise<Command>;

/** One turn: the model answers, or asks for tools. */
export const takeTurn: ModelNode = async (agent, model, state, ctx) => {
  const request = requestOf(state);
  const skill = agent.skills.find(({ name }) => name === request.skill);
  const texts = [
    agent.instructions,
    skill && 'instructions' in skill ? skill.instructions : undefined,
    agent.output?.guidance,
  ];
  const instructions = await Promise.all(
    texts.map((text) => (typeof text === 'function' ? text(state, ctxFor(text, ctx)) : text)),
  );
  const { response, window, agentSummary } = await askWithinWindow(agent, model, state, ctx, {
    instructions: instructions.filter(Boolean).join('\n\n'),
    tools: agent.offered(request.skill).map(({ tool }) => tool.spec().function),
    schema: agent.output?.schema,
  });

  const { toolCalls, finishReason } = response;
  const said = answerTo(agent, state, saidIn(response));
  const agentRequest = { ...request, window, turns: request.turns + 1, problem: undefined, begun: undefined };
  if (toolCalls.length > 0) {
    const calls = toolCalls
      .map(storable)
      .map((call, index, all) =>
        all.findIndex(({ id }) => id === call.id) < index ? { ...call, id: `${call.id}-${index}` } : call,
      );
    return command({
      update: {
        agentSummary,
        messages: [{ ...said, toolCalls: calls }],
        agentRequest: { ...agentRequest, calling: finishReason === 'length' ? 'cut' : 'whole' },
      },
      goto: NODES.next,
    });
  }
  const verdict = await judgeAnswer(agent, request, { ...response, text: answerOf(response) });
  if ('answer' in verdict)
    return command({ update: { ...verdict, agentSummary, messages: [said], agentRequest }, goto: lastNode(agent) });

  const { correction, blank, ...standing } = verdict;
  const messages = [...(blank ? [] : [said]), { role: 'user', type: 'correction', content: correction }];
  return command({
    update: { agentSummary, messages, agentRequest: { ...agentRequest, ...standing } },
    goto: NODES.next,
  });
};

/**
 * Sends the conversation. Each time that the model refuses it for its size, less of it is sent, until nothing more can be
 * left out. A fallback model may take the whole, so only the last model does this.
 *
 * @returns With the response, the window that it took, and the summary if a new one was needed.
 */
async function askWithinWindow(
  agent: Blueprint,
  model: ModelSettings,
  given: LoopState,
  ctx: AgentContext,
  { tools = [], ...rest }: Omit<ModelRequest, 'messages'>,
): Promise<{ response: ModelResponse; window?: number; agentSummary: LoopState['agentSummary'] }> {
  let state = given;
  let agentSummary: LoopState['agentSummary'];
  for (let { window } = requestOf(state); ; ) {
    const limit = limitOf(agent, window);
    if (needsSummary(state, limit)) {
      agentSummary = await summaryOf(state, limit, (request) => ask(agent, model, given, quiet(ctx), request));
      state = { ...state, agentSummary };
    }
    try {
      const response = await ask(agent, model, state, ctx, {
        ...rest,
        messages: promptOf(state, limit),
        tools: hasCutResult(state, limit) ? [...tools, agent.reader.spec().function] : tools,
      });
      return { response, window, agentSummary };
    } catch (error) {
      if (!isOverflow(error) || model !== agent.models.at(-1)) throw error;
      window = narrowerWindow(agent, state, window);
      if (window === undefined) throw nothingToLeaveOut(agent, error);
      ctx.annotate({ compactedTo: window });
    }
  }
}

function nothingToLeaveOut({ name }: Blueprint, cause: PerdureError): PerdureError {
  const message = `The model of agent "${name}" cannot take even the latest request alone, with the instructions and tools. Make those shorter, or use a larger model.`;
  return new PerdureError('CONTEXT_OVERFLOW', message, { cause, status: cause.status });
}

/** If the model's choice cannot be read, no skill is used. */
export const chooseSkill: ModelNode = async (agent, model, state, ctx) => {
  const choice = typedOutput(z.object({ skill: z.enum(agent.skills.map(({ name }) => name)) }), 'the choice of skill');
  const menu = agent.skills.map(({ name, description }) => `- ${name}: ${description}`).join('\n');
  // A glance is enough to choose by, and one huge message must not stand in the way of all later ones.
  const glance = promptOf(state, { maxMessages: 6 }).map((message) => ({
    ...message,
    content: truncate(message.content, GLANCE),
    toolCalls: message.toolCalls?.map((call) => ({ ...call, input: {} })),
  }));
  const { text } = await ask(agent, model, state, quiet(ctx), {
    instructions: `Choose the skill that best fits the latest request.\n${menu}\n\n${choice.guidance}`,
    messages: [{ role: 'user', content: transcript(glance) }],
    schema: choice.schema,
  });
  const read = await choice.read(text);
  const named = agent.skills.filter(({ name }) => withoutThinking(text).includes(name));
  const name = 'value' in read ? read.value.skill : named.length === 1 ? named[0]?.name : undefined;
  const request = requestOf(state);
  return useSkill(agent, { ...request, turns: request.turns + 1 }, name ?? '', ctx);
};

export const summarize: ModelNode = async (agent, model, state, ctx) => {
  const limit = limitOf(agent, requestOf(state).window);
  const agentSummary = await summaryOf(state, limit, (request) => ask(agent, model, state, quiet(ctx), request));
  return command({ update: { agentSummary }, goto: NODES.next });
};

export async function runSkill(
  agent: Blueprint,
  skill: Extract<Blueprint['skills'][number], { run: unknown }>,
  state: LoopState,
  ctx: AgentContext,
): Promise<Command> {
  const { deadline } = new Spending(agent.name, agent.budget ?? {}, requestOf(state), ctx);
  const result = await untilDeadline(agent.name, deadline, ctx, async (timed) =>
    skill.run(state, ctxFor(skill.run, timed)),
  );
  const answer = toText(result);
  const read = (await agent.output?.read(answer)) ?? { value: typeof result === 'string' ? undefined : result };
  if ('problem' in read)
    throw new PerdureError('INVALID_OUTPUT', `The result of skill "${skill.name}" is not valid: ${read.problem}`);
  ctx.emit(answer);
  return command({
    update: { messages: [answerTo(agent, state, { content: answer })], answer, output: read.value },
    goto: lastNode(agent),
  });
}

/** A model call inside the agent's hooks and its time budget. */
function ask(
  agent: Blueprint,
  model: ModelSettings,
  state: LoopState,
  outer: AgentContext,
  first: ModelRequest,
): Promise<ModelResponse> {
  const spending = new Spending(agent.name, agent.budget ?? {}, requestOf(state), outer);
  spending.requirePrice(model);
  return untilDeadline(agent.name, spending.deadline, outer, (ctx) => {
    const through = async (depth: number, given: ModelRequest): Promise<ModelResponse> => {
      const hooks = agent.hooks[depth];
      if (!hooks) return streamModel(model, given, ctx);
      const request = (await hooks.beforeModel?.(given, ctxFor(hooks.beforeModel, ctx))) ?? given;
      const next = (changed: ModelRequest = request): Promise<ModelResponse> => through(depth + 1, changed);
      const response = await (hooks.aroundModel
        ? hooks.aroundModel(request, next, ctxFor(hooks.aroundModel, ctx))
        : next());
      return (await hooks.afterModel?.(response, ctxFor(hooks.afterModel, ctx))) ?? response;
    };
    return allOrNothing(agent, () => through(0, first));
  });
}

function answerTo({ name }: Blueprint, { messages }: LoopState, fields: Omit<MessageInput, 'role'>): Message {
  const request = messages.findLast(isRequest);
  return request
    ? reply(request, { ...fields, sender: name })
    : messageSchema.parse({ role: 'assistant', ...fields, sender: name });
}

/** For a call whose text is not for the reader. */
function quiet(ctx: AgentContext): AgentContext {
  return { ...ctx, emit: () => undefined };
}
