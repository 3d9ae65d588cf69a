import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, either, FUNCTION, OBJECT, type Rule, TEXT } from '../../../base/option-rules.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { END, START } from '../../../graph/definition.ts';
import { builderFor, PASSED_RULES } from '../../../graph/generated-graph.ts';
import type { AgentState } from '../../agents/agent-options.ts';
import { BUDGET_RULES, listOf } from '../../agents/loop/blueprint.ts';
import { AGENT } from '../../agents/loop/graph-tool.ts';
import { MODEL } from '../../agents/models/model.ts';
import { isTool } from '../../agents/tools/tool.ts';
import { handedTo, seatsOf } from './roster.ts';
import { type Brief, DEFAULT_ROUNDS, memberNode, next, open } from './rounds.ts';
import { STATE, type State } from './state.ts';
import { STRATEGIES, type Strategy, type Team, type TeamOptions } from './team-options.ts';

const STRATEGY: Rule = [(value) => STRATEGIES.includes(value as Strategy), `one of ${STRATEGIES.join(', ')}`];
const RULES: Record<keyof TeamOptions, Rule> = {
  name: TEXT,
  ...PASSED_RULES,
  members: [(list) => Array.isArray(list) && list.length > 0, 'a list of one member or more'],
  strategy: either(STRATEGY, either(listOf(STRATEGY), FUNCTION)),
  model: MODEL,
  instructions: TEXT,
  tools: listOf([isTool, 'a tool']),
  budget: OBJECT,
  maxRounds: COUNT,
  aggregate: FUNCTION,
  quorum: COUNT,
  agree: FUNCTION,
  resolveConflict: FUNCTION,
  score: FUNCTION,
};

/**
 * Agents that work on a request together. It is a graph, and each member's work is a subgraph of it.
 *
 * @example
 * export const panel = createTeam({ name: 'panel', members: [lawyer, doctor, priest], strategy: 'consensus' });
 * const { answer, decision } = await (await client.start(panel, { messages })).result();
 */
export function createTeam(team: TeamOptions): Team {
  const owner = `Team "${team?.name}"`;
  checkOptions(owner, team, RULES, ['name', 'members', 'strategy']);
  checkOptions(`${owner}'s budget`, team.budget ?? {}, BUDGET_RULES);
  const strategies = strategiesOf(team, owner);
  const setup = { team, strategies, seats: seatsOf(team, strategies) };
  const { name, description, maxRounds = DEFAULT_ROUNDS } = team;
  const maxSteps = 2 * Math.max(maxRounds, setup.seats.length) + 2;
  const builder = builderFor(team, { state: STATE, maxSteps });

  const members = new Map(
    strategies.flatMap((strategy) =>
      setup.seats.map((seat) => [
        memberNode(seat.name, strategy),
        strategy === 'handoff' ? seat.handingOff : seat.graph,
      ]),
    ),
  );
  for (const [node, graph] of members) {
    builder.addNode(node, graph, {
      input: ({ input }: Brief) => input,
      output({ answer, output, messages }: AgentState, brief: Brief) {
        const to = answer === undefined ? handedTo(messages) : undefined;
        return contribute(
          brief,
          answer !== undefined ? { answer, output } : to ? { handedTo: to } : { error: 'It stopped with no answer.' },
        );
      },
      onError: {
        fallbacks: [],
        lastResort: (brief: Brief, _ctx: NodeContext, error: PerdureError) =>
          contribute(brief, { error: error.message }),
      },
    });
  }
  const defaultAttempts = 5;
  const graph = builder
    .addNode('start', (state: State, ctx: NodeContext) => open(setup, state, ctx), {
      defaultAttempts,
      ends: ['next', END],
    })
    .addNode('next', (state: State, ctx: NodeContext) => next(setup, state, ctx), {
      defaultAttempts,
      defer: true,
      ends: [...members.keys(), 'next', END],
    })
    .addEdge(START, 'start')
    .compile();
  return Object.defineProperty(graph, AGENT, { value: { name, description } }) as Team;
}

function contribute({ member, round, task }: Brief, what: object): object {
  return { contributions: [{ member, round, task, ...what }] };
}

/** A function may pick any strategy that the team is able to use. */
function strategiesOf({ strategy, model, score, quorum, members }: TeamOptions, owner: string): readonly Strategy[] {
  const refuse = (problem: string): never => {
    throw new PerdureError('INVALID_CONFIGURATION', `${owner} ${problem}`);
  };
  if (quorum !== undefined && quorum > members.length)
    refuse(`has a quorum of ${quorum}, and only ${members.length} members.`);
  const usable = STRATEGIES.filter((one) => model || (one !== 'hierarchical' && (one !== 'competition' || score)));
  if (typeof strategy === 'function') return usable;
  const named = [...new Set([strategy].flat())];
  if (named.length === 0) refuse('needs at least one strategy.');
  if (named.length > 1 && !model) refuse('needs a "model" to pick among its strategies.');
  const unusable = named.find((one) => !usable.includes(one));
  return unusable
    ? refuse(`needs a "model"${unusable === 'competition' ? ' or a "score"' : ''} for the strategy "${unusable}".`)
    : named;
}
