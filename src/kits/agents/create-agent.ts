import type { NodeContext } from '../../graph/context/node-context.ts';
import { ctxFor } from '../../graph/context/released-step.ts';
import { END, START } from '../../graph/definition.ts';
import { type Builder, builderFor } from '../../graph/generated-graph.ts';
import { command } from '../../graph/nodes/results.ts';
import type { StateShape } from '../../graph/state/state-types.ts';
import type { Agent, AgentContext, AgentOptions, NoState } from './agent-options.ts';
import { type Blueprint, blueprintOf, isSequential } from './loop/blueprint.ts';
import { DEFAULT_TURNS } from './loop/budget.ts';
import { AGENT } from './loop/graph-tool.ts';
import { chooseSkill, type ModelNode, runSkill, summarize, takeTurn } from './loop/model-nodes.ts';
import { withOwnState } from './loop/own-state.ts';
import { type LoopState, NODES, stateFor } from './loop/state.ts';
import { firstNode, lastNode, next, start } from './loop/steering.ts';
import { addToolNodes } from './loop/tool-nodes.ts';
import { optionsOf } from './tools/tool.ts';

/** `next`, `summarize`, `next`, `model`, `next`, `repair`, `approve` and a tool. */
const MOST_STEPS_IN_A_TURN = 8;
/** Each call of a sequential tool takes steps of its own: two, or up to four with repair and approval. */
const STEPS_FOR_QUEUED_CALLS = 400;

/**
 * An agent that calls its model and its tools in turn until it has an answer. It is a graph, so each call is an activity
 * of its own.
 *
 * @example
 * export const support = createAgent({ name: 'support', model, instructions: 'Help with orders.', tools: [refund] });
 * const run = await client.start(support, { messages: [{ role: 'user', content: 'Refund order 7.' }] });
 * const { answer } = await run.result();
 */
export function createAgent<
  Input = never,
  Output = unknown,
  Given = Input,
  S extends StateShape = NoState,
  Context = unknown,
>(options: AgentOptions<Input, Output, Given, S, Context>): Agent<Input, Output, Given, S> {
  const agent = blueprintOf(options as Parameters<typeof blueprintOf>[0]);
  const { hooks, skills, budget } = agent;
  const stepsInATurn =
    MOST_STEPS_IN_A_TURN + ([...agent.callables.values()].some(isSequential) ? STEPS_FOR_QUEUED_CALLS : 0);
  const maxSteps = (budget?.turns ?? DEFAULT_TURNS) * stepsInATurn + 2 * hooks.length + 6;
  const state = stateFor(
    agent.input,
    agent.output !== undefined || skills.some((skill) => 'run' in skill),
    options.output,
    agent.state,
  );
  const builder = builderFor(agent, { state, maxSteps });

  const last = lastNode(agent);
  const plain = skills.flatMap((skill) => ('run' in skill ? [skill] : []));
  const toSkills = plain.map((skill) => NODES.skill(skill.name));
  const modelNodes: [name: string, node: ModelNode, ends: string[]][] = [[NODES.model, takeTurn, [NODES.next, last]]];
  if (skills.length > 1) modelNodes.push([NODES.choose, chooseSkill, [NODES.next, ...toSkills]]);
  if (agent.history?.summarize) modelNodes.push([NODES.summarize, summarize, [NODES.next]]);
  const toModels = agent.models.length > 0 ? modelNodes.map((node) => addModelNode(builder, agent, ...node)) : [];
  for (const skill of plain) {
    const run = nodeOf(agent, (state, ctx) => runSkill(agent, skill, state, ctx));
    builder.addNode(NODES.skill(skill.name), run, {
      ends: [last],
      onError: policyFor(agent, []),
    });
  }
  addHookNodes(builder, agent);

  const ends = [NODES.next, last, ...toModels, ...toSkills, ...addToolNodes(builder, agent)];
  // A local activity must be short, which only code of our own is sure to be.
  const ownCodeOnly =
    !agent.stopWhen &&
    !agent.chooseSkill &&
    [...agent.callables.values()].every(({ tool }) => typeof optionsOf(tool).needsApproval !== 'function');
  const graph = builder
    .addNode(NODES.start, (state: LoopState, ctx: NodeContext) => start(agent, state, ctx), {
      local: true,
      ends: [firstNode(agent), END],
    })
    .addNode(
      NODES.next,
      nodeOf(agent, (state, ctx) => next(agent, state, ctx)),
      {
        local: ownCodeOnly,
        defer: true,
        ends,
      },
    )
    .addEdge(START, NODES.start)
    .compile();
  return Object.defineProperty(graph, AGENT, { value: options }) as Agent<Input, Output, Given, S>;
}

/** A node of the loop that runs the user's code, which is given `ctx.state` and `ctx.update`. */
function nodeOf(agent: Blueprint, run: (state: LoopState, ctx: AgentContext) => unknown): object {
  return (state: LoopState, ctx: NodeContext) => withOwnState(agent, ctx, state, (own) => run(state, own));
}

function addModelNode(builder: Builder, agent: Blueprint, name: string, node: ModelNode, ends: string[]): string {
  const [first, ...others] = agent.models.map((model) => nodeOf(agent, (state, ctx) => node(agent, model, state, ctx)));
  const { retry, timeout, onError } = agent;
  builder.addNode(name, first, {
    ends: [...ends, lastNode(agent)],
    timeout,
    retry: onError === 'propagate' ? { maximumAttempts: 1, ...retry } : retry,
    defaultAttempts: 5,
    steeredBy: name === NODES.model ? ['messages'] : undefined,
    onError: policyFor(agent, others),
  });
  return name;
}

/** `skip` and `value` end the request. They are routed through the final hooks, which a plain policy would bypass. */
function policyFor(agent: Blueprint, fallbacks: readonly object[]): unknown {
  const { onError } = agent;
  if (onError !== 'skip' && typeof onError !== 'object') return fallbacks.length > 0 ? { fallbacks } : onError;
  const update = onError === 'skip' ? undefined : onError.value;
  return { fallbacks, lastResort: () => command({ update, goto: lastNode(agent) }) };
}

/** Each hook is a node of its own, so that it sees what the one before it wrote. */
function addHookNodes(builder: Builder, agent: Blueprint): void {
  const { hooks } = agent;
  const chains = [
    { nameOf: NODES.before, all: hooks.flatMap(({ beforeAgent }) => beforeAgent ?? []), end: NODES.next },
    { nameOf: NODES.after, all: hooks.flatMap(({ afterAgent }) => afterAgent ?? []).reverse(), end: END },
  ];
  for (const { nameOf, all, end } of chains) {
    for (const [index, hook] of all.entries())
      builder
        .addNode(
          nameOf(index),
          nodeOf(agent, (state, ctx) => hook(state, ctxFor(hook, ctx))),
        )
        .addEdge(nameOf(index), index + 1 < all.length ? nameOf(index + 1) : end);
  }
}
