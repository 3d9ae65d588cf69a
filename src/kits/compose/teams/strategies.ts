import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { ctxFor } from '../../../graph/context/released-step.ts';
import type { Message } from '../../agents/messages/message.ts';
import { toText } from '../../agents/messages/pairing.ts';
import type { Seat } from './roster.ts';
import type { Contribution, Strategy, TeamOptions, TeamState } from './team-options.ts';

/** What a strategy knows of the request when it picks its next move. */
export interface Table {
  team: TeamOptions;
  /** The members who accepted the request. */
  seats: Seat[];
  /** How many rounds are over, and the most that there may be. */
  round: number;
  maxRounds: number;
  messages: Message[];
  contributions: Contribution[];
  ctx: NodeContext;
  /** Asks the team's own model about the request. */
  consult<Output>(instructions: string, notes: string, output: z.ZodType<Output>): Promise<Output>;
}

/** `note` follows the conversation. A `task` takes its place. */
type Assignment = { member: string; note?: string; task?: string };
type Verdict = { answer: string; output?: unknown } & Omit<NonNullable<TeamState['decision']>, 'strategy'>;
/** Another round, or the team's answer. */
type Move = Assignment[] | Verdict;

export const MOVES: Record<Strategy, (table: Table) => Move | Promise<Move>> = {
  async parallel(table) {
    if (table.round === 0) return everyone(table);
    const answers = answered(table);
    const { aggregate = listing } = table.team;
    return {
      answer: await aggregate(answers, ctxFor(aggregate, table.ctx)),
      by: answers.map(({ member }) => member),
    };
  },

  sequential(table) {
    const next = table.seats[table.round];
    if (!next) return verdictOf(answered(table).at(-1));
    const earlier = table.contributions.filter(hasAnswer);
    return [
      {
        member: next.name,
        note: earlier.length > 0 ? `Build on your colleagues' work:\n\n${listing(earlier)}` : undefined,
      },
    ];
  },

  async consensus(table) {
    const { team, seats, round, maxRounds, ctx } = table;
    if (round === 0) return everyone(table);
    // A member that fails in a later round keeps its earlier vote.
    const votes = [...new Map(answered(table).map((one) => [one.member, one])).values()];
    const agree = team.agree ?? ((a, b) => plainly(a) === plainly(b));
    const campOf = (vote: Contribution | undefined): Contribution[] =>
      votes.filter((other) => vote && (other === vote || agree(vote, other)));
    const [largest = []] = votes.map(campOf).sort((a, b) => b.length - a.length);
    const agreed = largest.length >= (team.quorum ?? Math.floor(seats.length / 2) + 1);
    if (!agreed && round < maxRounds) {
      return everyone(
        table,
        `The team does not agree yet. Weigh these answers, and give yours again:\n\n${listing(votes)}`,
      );
    }
    const chosen =
      agreed || !team.resolveConflict
        ? largest[0]
        : await team.resolveConflict(votes, ctxFor(team.resolveConflict, ctx));
    const camp = campOf(chosen);
    return {
      ...verdictOf(chosen),
      by: camp.map(({ member }) => member),
      agreed,
      dissent: votes.filter((vote) => !camp.includes(vote)),
    };
  },

  async competition(table) {
    if (table.round === 0) return everyone(table);
    const { team, ctx } = table;
    const entries = answered(table);
    if (team.score) {
      const scored = [];
      for (const entry of entries) scored.push({ entry, score: await team.score(entry, ctxFor(team.score, ctx)) });
      const scores = Object.fromEntries(scored.map(({ entry, score }) => [entry.member, score]));
      return { ...verdictOf(scored.toSorted((a, b) => b.score - a.score)[0]?.entry), scores };
    }
    if (entries.length === 1) return verdictOf(entries[0]);
    const choice = z.object({ winner: z.enum(entries.map(({ member }) => member)) });
    const { winner } = await table.consult('Judge which answer serves the request best.', listing(entries), choice);
    return verdictOf(entries.find(({ member }) => member === winner));
  },

  async hierarchical(table) {
    const { seats, round, maxRounds, contributions } = table;
    const final = z.object({ answer: z.string().describe('The answer to the request.') });
    const task = z.object({
      member: z.enum(seats.map(({ name }) => name)),
      task: z.string().describe('All that the member needs to know.'),
    });
    const either = final
      .partial()
      .extend({ delegate: z.array(task).optional() })
      .refine(({ answer, delegate }) => answer || delegate?.length, 'Give "delegate" or "answer".');
    const roster = seats.map(({ profile }) => profile).join('\n');
    const done = contributions
      .map(({ member, task, answer, error }) => `${member}, asked "${task}": ${answer ?? `failed. ${error}`}`)
      .join('\n\n');
    const move: z.infer<typeof either> =
      round < maxRounds
        ? await table.consult(
            `You lead this team:\n${roster}\nDelegate tasks, which run at once, or give the answer when you have it.`,
            done,
            either,
          )
        : await table.consult("Answer the request from your team's work.", done, final);
    if (move.delegate?.length) return move.delegate;
    return { answer: move.answer ?? '', by: [...new Set(contributions.filter(hasAnswer).map(({ member }) => member))] };
  },

  handoff({ seats, round, maxRounds, contributions, messages, team }) {
    const latest = contributions.at(-1);
    if (latest && hasAnswer(latest)) return verdictOf(latest);
    // A conversation stays with whoever answered it last.
    const wanted = latest ? latest.handedTo : messages.findLast(({ role }) => role === 'assistant')?.sender;
    const able = seats.filter(
      ({ name }) => !contributions.some(({ member, error }) => member === name && error !== undefined),
    );
    const next = able.find(({ name }) => name === wanted) ?? able.find(({ name }) => name !== latest?.member);
    if (next && round < maxRounds) return [{ member: next.name }];
    throw noAnswer(team.name, contributions);
  },
};

function everyone({ seats }: Table, note?: string): Assignment[] {
  return seats.map(({ name }) => ({ member: name, note }));
}

function hasAnswer({ answer }: Contribution): boolean {
  return answer !== undefined;
}

/** One member's failure loses nobody else's work. Only if nobody answered does the team fail. */
function answered({ team, contributions }: Table): Contribution[] {
  const answers = contributions.filter(hasAnswer);
  if (answers.length > 0) return answers;
  throw noAnswer(team.name, contributions);
}

function noAnswer(team: string, contributions: Contribution[]): PerdureError {
  const reasons = contributions
    .map(({ member, error, handedTo }) => `${member}: ${error ?? `handed off to ${handedTo}`}`)
    .join('\n');
  return new PerdureError('TEAM_FAILED', `No member of team "${team}" gave an answer.\n${reasons}`);
}

function verdictOf(contribution: Contribution | undefined): Verdict {
  return {
    answer: contribution?.answer ?? '',
    output: contribution?.output,
    by: contribution ? [contribution.member] : [],
  };
}

function listing(contributions: Contribution[]): string {
  return contributions.map(({ member, answer }) => `${member}: ${answer}`).join('\n\n');
}

function plainly({ output, answer }: Contribution): string {
  return toText(output ?? answer)
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/\.$/, '');
}
