import { z } from 'zod';
import { toMilliseconds } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { StepFunction } from '../../../graph/context/durable.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { atEndOfPass } from '../../../graph/context/pass-end.ts';
import { stepAndNumber } from '../../../graph/context/released-step.ts';
import type { Budget } from '../agent-options.ts';
import type { ModelSettings } from '../models/model.ts';

export const DEFAULT_TURNS = 10;

const amount = z.number().optional();
/** What a parent lets a sub-agent use. Its `time` is a moment, in milliseconds since 1970. */
export const allowanceSchema = z.object({
  turns: amount,
  toolCalls: amount,
  tokens: amount,
  cost: amount,
  time: amount,
});
export type Allowance = z.infer<typeof allowanceSchema>;

const AMOUNTS = ['turns', 'toolCalls', 'tokens', 'cost'] as const;

/** One request's limits against what it has used. Use comes from the run's history, so it holds across crashes. */
export class Spending {
  readonly #agent: string;
  readonly #limits: Allowance = {};
  readonly #used: Record<(typeof AMOUNTS)[number], number>;
  readonly #ownTurnsLeft: number;

  constructor(
    agent: string,
    budget: Budget,
    request: { startedAt: number; turns: number; allowance?: Allowance },
    { usage }: NodeContext,
  ) {
    const { modelCalls = 0, toolCalls = 0, inputTokens = 0, outputTokens = 0, cost = 0 } = usage;
    const own = {
      ...budget,
      time: budget.time === undefined ? undefined : request.startedAt + toMilliseconds(budget.time),
    };
    for (const key of [...AMOUNTS, 'time'] as const) {
      const limit = Math.min(
        own[key] ?? Number.POSITIVE_INFINITY,
        request.allowance?.[key] ?? Number.POSITIVE_INFINITY,
      );
      if (Number.isFinite(limit)) this.#limits[key] = limit;
    }
    this.#agent = agent;
    this.#used = { turns: modelCalls, toolCalls, tokens: inputTokens + outputTokens, cost };
    this.#ownTurnsLeft = (budget.turns ?? DEFAULT_TURNS) - request.turns;
  }

  get deadline(): number | undefined {
    return this.#limits.time;
  }

  /** Why the agent may not call its model again, if it may not. */
  beforeModel(): PerdureError | undefined {
    if (this.deadline !== undefined && Date.now() >= this.deadline) return exceeded(this.#agent, 'time');
    const spent = (['turns', 'tokens', 'cost'] as const).find((key) => this.#left(key) <= 0);
    if (spent) return exceeded(this.#agent, spent, this.#limits[spent]);
    return this.#ownTurnsLeft > 0 ? undefined : exceeded(this.#agent, 'turns', this.#limits.turns ?? DEFAULT_TURNS);
  }

  /** A model with no price would count for nothing against a cost limit, a parent's included. */
  requirePrice(model: ModelSettings): void {
    if (model.price || this.#limits.cost === undefined) return;
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `"${this.#agent}" works under a "cost" budget, so its model needs a "price".`,
    );
  }

  beforeTools(calls: number): PerdureError | undefined {
    return calls > this.#left('toolCalls') ? exceeded(this.#agent, 'toolCalls', this.#limits.toolCalls) : undefined;
  }

  /** An equal share of what is left for each of the sub-agents that run together. `reserved` stays with the parent. */
  shareAmong(subAgents: number, reserved: { turns: number; toolCalls: number }): Allowance {
    const kept = { ...reserved, tokens: 0, cost: 0 };
    const shares = AMOUNTS.filter((key) => key in this.#limits).map((key) => {
      const share = Math.max(0, this.#left(key) - kept[key]) / subAgents;
      return [key, key === 'cost' ? share : Math.floor(share)];
    });
    return { ...Object.fromEntries(shares), time: this.deadline };
  }

  #left(key: (typeof AMOUNTS)[number]): number {
    return (this.#limits[key] ?? Number.POSITIVE_INFINITY) - this.#used[key];
  }
}

export function exceeded(agent: string, budget: keyof Budget, limit?: number): PerdureError {
  const message = `Agent "${agent}" has used up its "${budget}" budget${limit === undefined ? '' : ` of ${limit}`}. Its messages so far are in the run's state. Raise the budget, and resume() goes on.`;
  return new PerdureError('BUDGET_EXCEEDED', message, { context: { budget, limit } });
}

/**
 * Runs work with a signal that also aborts at the request's deadline, and waits for it no longer than that. Work that is
 * suspended at the deadline is stopped when it wakes.
 */
export async function untilDeadline<T, Ctx extends NodeContext>(
  agent: string,
  deadline: number | undefined,
  ctx: Ctx,
  work: (ctx: Ctx) => Promise<T>,
): Promise<T> {
  if (deadline === undefined) return work(ctx);
  if (Date.now() >= deadline) throw exceeded(agent, 'time');
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(exceeded(agent, 'time')), Math.min(deadline - Date.now(), 2 ** 31 - 1));
  atEndOfPass(() => clearTimeout(timer));
  try {
    const overdue = new Promise<never>((_resolve, reject) => late.signal.addEventListener('abort', reject));
    return await Promise.race([work(withSignal(ctx, AbortSignal.any([ctx.signal, late.signal]))), overdue]);
  } catch (error) {
    throw late.signal.reason ?? error;
  } finally {
    clearTimeout(timer);
  }
}

/** The same `ctx` with another signal, which its steps are given too. */
function withSignal<Ctx extends NodeContext>(ctx: Ctx, signal: AbortSignal): Ctx {
  const step: StepFunction = ctx.step;
  if (typeof step !== 'function') return { ...ctx, signal };
  const take: StepFunction = (name, work) =>
    step(name, typeof work === 'function' ? ({ idempotencyKey }) => work({ idempotencyKey, signal }) : work);
  return { ...ctx, signal, step: stepAndNumber(take, ctx.stepNumber) };
}
