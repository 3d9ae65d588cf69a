import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll } from '../../../base/errors/suggest.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import { END } from '../../../graph/definition.ts';
import { type Command, command, send } from '../../../graph/nodes/results.ts';
import { overwrite, remove } from '../../../graph/state/update.ts';
import { exceeded, Spending, untilDeadline } from '../../agents/loop/budget.ts';
import { isRequest, transcript } from '../../agents/loop/history.ts';
import { isExpired, type Message, type MessageInput } from '../../agents/messages/message.ts';
import { reply } from '../../agents/messages/reply.ts';
import { callModel } from '../../agents/models/call-model.ts';
import { settingsOf } from '../../agents/models/model.ts';
import type { Seat } from './roster.ts';
import type { Request, State } from './state.ts';
import { MOVES, type Table } from './strategies.ts';
import type { Strategy, TeamOptions } from './team-options.ts';

export const DEFAULT_ROUNDS = 5;

interface Setup {
  team: TeamOptions;
  seats: Seat[];
  /** Those that it may use. */
  strategies: readonly Strategy[];
}

/** What a send to a member carries. */
export interface Brief {
  member: string;
  round: number;
  task?: string;
  input: { messages: MessageInput[]; agentAllowance: Request['allowance'] };
}

export function memberNode(name: string, strategy: Strategy | undefined): string {
  return `${strategy === 'handoff' ? 'desk' : 'member'}:${name}`;
}

/** Finds who takes part in a request, and by which strategy. */
export async function open({ team, seats, strategies }: Setup, state: State, ctx: NodeContext): Promise<Command> {
  const cleared = (['answer', 'output', 'decision', 'agentAllowance'] as const)
    .filter((key) => state[key] !== undefined)
    .map((key) => [key, remove()]);
  const update = { ...Object.fromEntries(cleared), contributions: overwrite([]) };
  const latest = state.messages.findLast(({ role }) => role === 'user');
  if (!latest)
    throw new PerdureError('INVALID_INPUT', `Team "${team.name}" was given nothing to answer. Give it "messages".`);
  if (isExpired(latest)) return command({ update, goto: END });

  const members: string[] = [];
  for (const seat of seats)
    if ((await seat.accepts?.(latest, ctxFor(seat.accepts, ctx))) ?? true) members.push(seat.name);
  if (members.length === 0)
    throw new PerdureError('TEAM_FAILED', `No member of team "${team.name}" accepts this request.`);

  const request: Request = { startedAt: Date.now(), allowance: state.agentAllowance, members, round: 0 };
  const choice = z.object({ strategy: z.enum(strategies) });
  const help = `Choose how this team should work on the request:\n${seats.map(({ profile }) => profile).join('\n')}`;
  const strategy =
    typeof team.strategy === 'function'
      ? await team.strategy(latest, ctxFor(team.strategy, ctx))
      : strategies.length > 1
        ? (await consulting(team, state.messages, request, ctx)(help, '', choice)).strategy
        : strategies[0];
  if (strategy === undefined || !strategies.includes(strategy)) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Team "${team.name}" cannot use the strategy "${strategy}". It can use ${quoteAll(strategies)}; the others need a "model".`,
    );
  }
  return command({ update: { ...update, teamRequest: { ...request, strategy } }, goto: 'next' });
}

/** Runs when a round's members are all done: begins another round, or gives the team's answer. */
export async function next({ team, seats }: Setup, state: State, outer: NodeContext): Promise<Command> {
  const { messages, contributions, teamRequest: request = { startedAt: Date.now(), members: [], round: 0 } } = state;
  const { strategy = 'parallel', round } = request;
  // A call that the strategy makes here counts against what the members may use.
  const usage = { ...outer.usage };
  const ctx: NodeContext = {
    ...outer,
    usage,
    addUsage(amounts) {
      outer.addUsage(amounts);
      for (const [name, amount = 0] of Object.entries(amounts)) usage[name] = (usage[name] ?? 0) + amount;
    },
  };
  const table: Table = {
    team,
    seats: seats.filter(({ name }) => request.members.includes(name)),
    round,
    maxRounds: team.maxRounds ?? DEFAULT_ROUNDS,
    messages,
    contributions,
    ctx,
    consult: consulting(team, messages, request, ctx),
  };
  const move = await Promise.resolve()
    .then(() => MOVES[strategy](table))
    .catch((error: unknown) => {
      // When nobody could answer, a spent budget is the reason that matters.
      throw (
        (error instanceof PerdureError && error.code === 'TEAM_FAILED' && spending(team, request, ctx).beforeModel()) ||
        error
      );
    });

  if (!Array.isArray(move)) {
    const { answer, output, ...decision } = move;
    const asked = messages.findLast(isRequest);
    const fields = { content: answer, sender: strategy === 'handoff' ? decision.by[0] : team.name };
    const said = asked ? reply(asked, fields) : { role: 'assistant', ...fields };
    return command({ update: { messages: [said], answer, output, decision: { strategy, ...decision } }, goto: END });
  }

  const budget = spending(team, request, ctx);
  const over = budget.beforeModel();
  if (over) throw over;
  const leads = strategy === 'hierarchical' || (strategy === 'competition' && !team.score);
  const agentAllowance = budget.shareAmong(move.length, { turns: leads ? 1 : 0, toolCalls: 0 });
  if (agentAllowance.turns === 0) throw exceeded(team.name, 'turns', team.budget?.turns);
  const sends = move.map(({ member, note, task }) => {
    const own = task ?? note;
    const conversation = [
      ...(task === undefined ? messages : []),
      ...(own === undefined ? [] : [{ role: 'user', content: own, sender: team.name } as const]),
    ];
    return send(memberNode(member, strategy), {
      member,
      round: round + 1,
      task,
      input: { messages: conversation, agentAllowance },
    } satisfies Brief);
  });
  return command({ update: { teamRequest: { ...request, round: round + 1 } }, goto: [...sends, 'next'] });
}

function spending(team: TeamOptions, request: Request, ctx: NodeContext): Spending {
  return new Spending(team.name, team.budget ?? {}, { ...request, turns: 0 }, ctx);
}

function consulting(team: TeamOptions, messages: Message[], request: Request, outer: NodeContext): Table['consult'] {
  return (instructions, notes, output) => {
    const { model } = team;
    const budget = spending(team, request, outer);
    const over = budget.beforeModel();
    if (over || !model) throw over ?? new PerdureError('INVALID_CONFIGURATION', `Team "${team.name}" needs a "model".`);
    budget.requirePrice(settingsOf(model));
    const prompt = [transcript(messages.filter((message) => !isExpired(message))), notes].filter(Boolean).join('\n\n');
    return untilDeadline(team.name, budget.deadline, outer, (ctx) =>
      callModel(
        { ...ctx, emit: () => undefined },
        { model, instructions: [team.instructions, instructions].filter(Boolean).join('\n\n'), prompt, output },
      ),
    );
  };
}
