import type { NodeContext } from '../../../graph/context/node-context.ts';
import type { PassedOptions } from '../../../graph/generated-graph.ts';
import type { Graph } from '../../../graph/graph.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import type { Agent, AgentState, Budget } from '../../agents/agent-options.ts';
import type { Message, MessageInput } from '../../agents/messages/message.ts';
import type { Model } from '../../agents/models/model.ts';
import type { Tool } from '../../agents/tools/tool.ts';

export const STRATEGIES = ['parallel', 'sequential', 'consensus', 'competition', 'hierarchical', 'handoff'] as const;
export type Strategy = (typeof STRATEGIES)[number];

export interface Member {
  /** An agent, or another team. */
  agent: Agent<unknown> | Team;
  /** What it is good at. Supervisors, and members who hand off, are told. */
  capabilities?: readonly string[];
  /** Whether it takes part in a request. It always does unless this is given. */
  accepts?(request: Message, ctx: NodeContext): Awaitable<boolean>;
}

/** What one member did in one round. It has an `answer`, an `error`, or the member that it `handedTo`. */
export interface Contribution {
  member: string;
  /** From 1. */
  round: number;
  /** What a supervisor asked of it. */
  task?: string;
  answer?: string;
  output?: unknown;
  error?: string;
  handedTo?: string;
}

/** A team's state, which is also its run's result. */
export interface TeamState extends AgentState<never> {
  /** Who did what for the latest request, in order. */
  contributions: Contribution[];
  decision?: {
    strategy: Strategy;
    /** The members whose answer the team's is. */
    by: string[];
    /** For a consensus: whether the quorum was reached, and who disagreed at the end. */
    agreed?: boolean;
    dissent?: Contribution[];
    /** For a competition with a scoring function. */
    scores?: Record<string, number>;
  };
}

/** It takes and gives messages as an agent does, so it is a thread, a step, a tool or another team's member as it is. */
export type Team = Graph<{
  input: { messages?: MessageInput[] };
  state: TeamState;
  update: { messages?: MessageInput[] };
  output: TeamState;
  context: unknown;
  answer: unknown;
  node: string;
}>;

type Over<Result> = (contributions: Contribution[], ctx: NodeContext) => Awaitable<Result>;

export interface TeamOptions extends PassedOptions {
  name: string;
  members: readonly (Member | Member['agent'])[];
  /** One strategy, a function that picks one for each request, or a list for `model` to pick from. */
  strategy: Strategy | readonly Strategy[] | ((request: Message, ctx: NodeContext) => Awaitable<Strategy>);
  /** The team's own: it supervises, judges, and picks a strategy. */
  model?: Model;
  /** For the team's own model, when it supervises or judges. */
  instructions?: string;
  /** Given to each member that is an agent, beside its own. */
  tools?: readonly Tool[];
  /** For all members and the team's own model together. */
  budget?: Budget;
  /** The most rounds of discussion, delegation or handing off, 5 unless set. */
  maxRounds?: number;

  /** `parallel`: makes one answer of the members'. Unless set, each is given under its member's name. */
  aggregate?: Over<string>;
  /** `consensus`: how many members must agree. Unless set, more than half of those who take part. */
  quorum?: number;
  /** `consensus`: whether two agree. Unless set, their typed outputs or answers must be the same but for case and spacing. */
  agree?(a: Contribution, b: Contribution): boolean;
  /** `consensus`: picks the answer when no quorum was reached. Unless set, the commonest. */
  resolveConflict?: Over<Contribution>;
  /** `competition`: the highest wins. Unless set, the team's model judges. */
  score?(contribution: Contribution, ctx: NodeContext): Awaitable<number>;
}
