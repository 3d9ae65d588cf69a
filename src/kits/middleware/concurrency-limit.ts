import { setTimeout as sleep } from 'node:timers/promises';
import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { messageOf } from '../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, type Rule } from '../../base/option-rules.ts';
import type { Middleware } from '../../graph/nodes/middleware.ts';
import { withCells } from '../../platform/storage/store/cells.ts';
import { SCOPE_RULES, type Scope, type ScopeOptions, scopeOf } from './scope.ts';

export interface ConcurrencyLimitOptions extends ScopeOptions {
  /** How many attempts may run at once. */
  limit: number;
  /** How long a slot outlasts a worker that has died, 30 seconds unless set. A running node renews it by itself. */
  lease?: Duration;
}

const LEASE: Rule = [(value) => toMilliseconds(value) >= 1000 && toMilliseconds(value) <= 86_400_000, 'from 1s to 1d'];
const RULES = { ...SCOPE_RULES, limit: COUNT, lease: LEASE };

/**
 * Bounds the attempts that run at once, across all workers. A task that finds no slot waits durably and asks again.
 *
 * @example
 * .addNode('render', render, { middleware: [concurrencyLimit({ limit: 4, per: 'tenant' })] })
 */
export function concurrencyLimit(options: ConcurrencyLimitOptions): Middleware {
  checkOptions('concurrencyLimit()', options, RULES, ['limit']);
  const lease = toMilliseconds(options.lease ?? '30s');
  return {
    async onNode(call, next) {
      const { idempotencyKey, attempt, signal, log } = call.ctx;
      const scope = scopeOf(call, 'concurrency limit', options, [options.limit]);
      // An attempt that timed out may be running still, so the next one needs a slot of its own.
      const owner = `${idempotencyKey}/${attempt}`;
      if (!(await hold(scope, owner, lease, options.limit))) {
        call.postpone(backOff(call.postponed), `Waiting for the ${scope.label}`);
      }

      const warn = (error: unknown): void =>
        log.warn(`A slot of the ${scope.label} is left to its lease.`, { error: messageOf(error) });
      const done = new AbortController();
      const renewing = (async () => {
        // Code that ignores its signal must not keep a slot for ever.
        while ((await sleep(lease / 3, true, { signal: done.signal }).catch(() => false)) && !signal.aborted) {
          await hold(scope, owner, lease).catch(warn);
        }
      })();
      try {
        signal.throwIfAborted();
        return await next();
      } finally {
        done.abort();
        await renewing;
        await hold(scope, owner, 0).catch(warn);
      }
    },
  };
}

/** Holds a slot for `lease` more milliseconds, unless `limit` others do. Gives whether it did. */
function hold({ backend, id }: Scope, owner: string, lease: number, limit = Infinity): Promise<boolean> {
  return withCells(backend, id, async (cells) => {
    const all = (await cells.get<[owner: string, until: number][]>(id)) ?? [];
    const others = all.filter(([other, until]) => other !== owner && until > cells.now);
    if (others.length >= limit) return false;
    const leases = [...others, [owner, cells.now + lease] as const];
    await cells.set(id, leases, Math.max(...leases.map(([, until]) => until)));
    return true;
  });
}

/** Backs off, since each wait adds to the run's history. Jitter keeps the waiters from coming back together. */
function backOff(postponed: number): number {
  return Math.min(500 * 1.5 ** postponed, 30_000) * (0.5 + Math.random() / 2);
}
