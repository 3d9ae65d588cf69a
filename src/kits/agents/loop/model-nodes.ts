import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { type Command, command } from '../../../graph/nodes/results.ts';
import type { Skill } from '../agent-options.ts';
import { type Message, type MessageInput, messageSchema } from '../messages/message.ts';
import { toText } from '../messages/pairing.ts';
import { reply } from '../messages/reply.ts';
import type { ModelSettings } from '../models/model.ts';
import { type ModelRequest, type ModelResponse, streamModel } from '../models/stream-model.ts';
import { typedOutput } from '../typed-output.ts';
import type { Blueprint } from './blueprint.ts';
import { Spending, untilDeadline } from './budget.ts';
import { storable } from './dispatch.ts';
import { isRequest, promptOf, split, transcript, unsummarized } from './history.ts';
import { type LoopState, NODES, requestOf } from './state.ts';
import { lastNode, useSkill } from './steering.ts';

export type ModelNode = (
  agent: Blueprint,
  model: ModelSettings,
  state: LoopState,
  ctx: NodeContext,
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
  const { text, toolCalls, reasoning, finishReason } = await ask(agent, model, state, ctx, {
    instructions: instructions.filter(Boolean).join('\n\n'),
    messages: promptOf(state, agent.history),
    tools: agent.offered(request.skill).map(({ tool }) => tool.spec().function),
    schema: agent.output?.schema,
  });

  const said = answerTo(agent, state, { content: text, ...(reasoning.length > 0 && { reasoning }) });
  const agentRequest = { ...request, turns: request.turns + 1, problem: undefined };
  if (toolCalls.length > 0) {
    const calls = toolCalls
      .map(storable)
      .map((call, index, all) =>
        all.findIndex(({ id }) => id === call.id) < index ? { ...call, id: `${call.id}-${index}` } : call,
      );
    return command({
      update: {
        messages: [{ ...said, toolCalls: calls }],
        agentRequest: { ...agentRequest, calling: finishReason === 'length' ? 'cut' : 'whole' },
      },
      goto: NODES.next,
    });
  }
  const read = (await agent.output?.read(text)) ?? { value: undefined };
  if ('value' in read)
    return command({
      update: { messages: [said], agentRequest, answer: text, ...(agent.output && { output: read.value }) },
      goto: lastNode(agent),
    });

  const problem = finishReason === 'length' ? 'It was cut off at the output limit. Make it shorter.' : read.problem;
  const correction = {
    role: 'user',
    type: 'correction',
    content: `That answer is not valid:\n${problem}\nGive it again, mended.`,
  } as const;
  return command({
    update: { messages: [said, correction], agentRequest: { ...agentRequest, problem } },
    goto: NODES.next,
  });
};

/** If the model's choice cannot be read, no skill is used. */
export const chooseSkill: ModelNode = async (agent, model, state, ctx) => {
  const choice = typedOutput(z.object({ skill: z.enum(agent.skills.map(({ name }) => name)) }), 'the choice of skill');
  const menu = agent.skills.map(({ name, description }) => `- ${name}: ${description}`).join('\n');
  const { text } = await ask(agent, model, state, quiet(ctx), {
    instructions: `Choose the skill that best fits the latest request.\n${menu}\n\n${choice.guidance}`,
    messages: [{ role: 'user', content: transcript(promptOf(state, { maxMessages: 6 })) }],
    schema: choice.schema,
  });
  const read = await choice.read(text);
  const named = agent.skills.filter(({ name }) => text.includes(name));
  const name = 'value' in read ? read.value.skill : named.length === 1 ? named[0]?.name : undefined;
  const request = requestOf(state);
  return useSkill(agent, { ...request, turns: request.turns + 1 }, name ?? '', ctx);
};

/** Summarizes until what is left fills half of the limit, so that the next turn needs no new summary. */
export const summarize: ModelNode = async (agent, model, state, ctx) => {
  const { old, recent } = split(unsummarized(state), agent.history, 0.5);
  const { text } = await ask(agent, model, state, quiet(ctx), {
    instructions:
      'Summarise this conversation for whoever goes on with it. Keep facts, names, numbers, decisions and open tasks.',
    messages: [{ role: 'user', content: [state.agentSummary?.text, transcript(old)].filter(Boolean).join('\n\n') }],
  });
  return command({ update: { agentSummary: { text, upTo: recent[0]?.id ?? '' } }, goto: NODES.next });
};

export async function runSkill(
  agent: Blueprint,
  skill: Extract<Skill, { run: unknown }>,
  state: LoopState,
  ctx: NodeContext,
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
  outer: NodeContext,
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
    return through(0, first);
  });
}

function answerTo({ name }: Blueprint, { messages }: LoopState, fields: Omit<MessageInput, 'role'>): Message {
  const request = messages.findLast(isRequest);
  return request
    ? reply(request, { ...fields, sender: name })
    : messageSchema.parse({ role: 'assistant', ...fields, sender: name });
}

/** For a call whose text is not for the reader. */
function quiet(ctx: NodeContext): NodeContext {
  return { ...ctx, emit: () => undefined };
}
