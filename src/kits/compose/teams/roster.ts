import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, FUNCTION, NAMES } from '../../../base/option-rules.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { type Graph, isGraph } from '../../../graph/graph.ts';
import type { AgentOptions } from '../../agents/agent-options.ts';
import { createAgent } from '../../agents/create-agent.ts';
import { AGENT } from '../../agents/loop/graph-tool.ts';
import type { Message } from '../../agents/messages/message.ts';
import { type Tool, tool } from '../../agents/tools/tool.ts';
import type { Member, Strategy, TeamOptions } from './team-options.ts';

const HAND_OFF = 'hand_off';

export interface Seat extends Omit<Member, 'agent'> {
  name: string;
  /** A line that tells a model who this is. */
  profile: string;
  /** The member with the team's tools, and the same with a tool to hand off as well. */
  graph: Graph;
  handingOff: Graph;
}

/** The members, each made into the graphs that the team runs. */
export function seatsOf(team: TeamOptions, strategies: readonly Strategy[]): Seat[] {
  const members = team.members.map((item): Member => (isGraph(item) ? ({ agent: item } as Member) : (item as Member)));
  const profiles = members.map((member) => {
    const rules = {
      agent: [(agent: unknown) => isGraph(agent) && AGENT in agent, 'an agent or a team'] as const,
      capabilities: NAMES,
      accepts: FUNCTION,
    };
    checkOptions(`A member of team "${team.name}"`, member, rules, ['agent']);
    const { agent, capabilities = [] } = member;
    return {
      name: agent.name,
      profile: `- ${agent.name}: ${[agent.description, capabilities.join(', ')].filter(Boolean).join(' Good at: ')}`,
    };
  });
  if (new Set(profiles.map(({ name }) => name)).size < members.length) {
    throw new PerdureError('INVALID_CONFIGURATION', `Team "${team.name}" has two members of one name. Rename one.`);
  }

  return members.map(({ agent, ...member }, index) => {
    const others = profiles.filter(({ name }) => name !== agent.name);
    const graph = equip(agent, `${team.name}.${agent.name}`, team.tools ?? []);
    const hands = strategies.includes('handoff') && others.length > 0;
    const handingOff = hands
      ? equip(agent, `${team.name}.${agent.name}.handoff`, [...(team.tools ?? []), handOffTool(others)])
      : graph;
    return { ...member, name: agent.name, profile: profiles[index]?.profile ?? '', graph, handingOff };
  });
}

/** A copy of an agent with more tools. It has a name of its own, so that the original can be served beside it. */
function equip(agent: Member['agent'], name: string, tools: readonly Tool[]): Graph {
  const options = (agent as Member['agent'] & { [AGENT]: AgentOptions<unknown> })[AGENT];
  if (tools.length === 0 || !options.model) return agent;
  const stopWhen: typeof options.stopWhen = (state, ctx) =>
    handedTo(state.messages) !== undefined || (options.stopWhen?.(state, ctxFor(options.stopWhen, ctx)) ?? false);
  const hands = tools.some((one) => one.name === HAND_OFF);
  return createAgent({ ...options, name, tools: [...(options.tools ?? []), ...tools], ...(hands && { stopWhen }) });
}

function handOffTool(others: readonly { name: string; profile: string }[]): Tool {
  return tool({
    name: HAND_OFF,
    description: `Hands the conversation to a colleague who is better placed to answer:\n${others.map(({ profile }) => profile).join('\n')}`,
    input: z.object({ to: z.enum(others.map(({ name }) => name)) }),
    execute: ({ to }) => to,
  });
}

/** The member that an agent's last round of tool calls handed off to. */
export function handedTo(messages: readonly Message[]): string | undefined {
  const results = messages.slice(messages.findLastIndex(({ role }) => role !== 'tool') + 1);
  return results.find(({ sender, toolStatus }) => sender === HAND_OFF && !toolStatus)?.content;
}
