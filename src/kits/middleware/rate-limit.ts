import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { COUNT, checkOptions, DURATION } from '../../base/option-rules.ts';
import { isPostponement, isSuspension, type Middleware } from '../../graph/nodes/middleware.ts';
import { type Cells, withCells } from '../../platform/storage/store/cells.ts';
import { admit, type Bucket, type Rate } from './rate-bucket.ts';
import { SCOPE_RULES, type Scope, type ScopeOptions, scopeOf } from './scope.ts';

export interface RateLimitOptions extends ScopeOptions {
  /** How many attempts may start in each `interval`. They are spread evenly over it. */
  limit: number;
  /** One second unless set. */
  interval?: Duration;
  /** How many may start at once after a quiet time, 1 unless set. */
  burst?: number;
}

const RULES = { ...SCOPE_RULES, limit: COUNT, interval: DURATION, burst: COUNT };
/** How long a slot is kept for a task that has not come back for it. */
const KEPT = 3_600_000;

/**
 * Spaces out the attempts at nodes, across all workers. A task that is early reserves a slot and waits for it durably.
 *
 * @example
 * .addNode('lookUp', lookUp, { middleware: [rateLimit({ limit: 100, interval: '1m', burst: 10, per: 'tenant' })] })
 */
export function rateLimit(options: RateLimitOptions): Middleware {
  checkOptions('rateLimit()', options, RULES, ['limit']);
  const { limit, interval = '1s', burst = 1 } = options;
  const rate = { interval: toMilliseconds(interval) / limit, burst };
  return {
    async onNode(call, next) {
      const scope = scopeOf(call, 'rate limit', options, [rate.interval, burst]);
      const ticket = `${scope.id}/${call.ctx.idempotencyKey}`;
      const wait = await takeSlot(scope, ticket, rate);
      if (wait > 0) call.postpone(wait, `Waiting for the ${scope.label}`);
      try {
        return await next();
      } catch (error) {
        if (isPostponement(error) && !isSuspension(error)) await keepSlot(scope, ticket, rate);
        throw error;
      }
    },
  };
}

/** Gives the milliseconds until the task's slot: a span, so that the workers' clocks need not agree. */
function takeSlot({ backend, id }: Scope, ticket: string, rate: Rate): Promise<number> {
  return withCells(backend, id, async (cells) => {
    const reserved = await cells.get<number>(ticket);
    const { at, bucket } = admit(rate, await bucketIn(cells, id), cells.now, reserved);
    await save(cells, id, bucket);
    if (at > cells.now) await cells.set(ticket, at, at + KEPT);
    else if (reserved !== undefined) await cells.delete(ticket);
    return at - cells.now;
  });
}

/** Another limit, further in, made the task wait. It has not started, so it keeps its slot and takes no second one. */
function keepSlot({ backend, id }: Scope, ticket: string, rate: Rate): Promise<void> {
  return withCells(backend, id, async (cells) => {
    const { promised, started } = await bucketIn(cells, id);
    await save(cells, id, { promised, started: started - rate.interval });
    await cells.set(ticket, cells.now, cells.now + KEPT);
  });
}

async function bucketIn(cells: Cells, id: string): Promise<Bucket> {
  return (await cells.get<Bucket>(id)) ?? { promised: 0, started: 0 };
}

function save(cells: Cells, id: string, bucket: Bucket): Promise<void> {
  return cells.set(id, bucket, Math.max(bucket.promised, bucket.started));
}
