import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, DURATION, FUNCTION } from '../../base/option-rules.ts';
import { isPostponement, type Middleware } from '../../graph/nodes/middleware.ts';
import { enter, leave, type Verdict } from './circuit-state.ts';
import { SCOPE_RULES, type ScopeOptions, scopeOf } from './scope.ts';

export interface CircuitBreakerOptions extends ScopeOptions {
  /** How many failed attempts in a row open the circuit, 5 unless set. */
  failures?: number;
  /** How long it stays open before one attempt is let through, 30 seconds unless set. */
  coolDown?: Duration;
  /** Whether an error is the service's failure. Unless set, all are but a `PerdureError` that is not retryable. */
  counts?(error: unknown): boolean;
}

const RULES = { ...SCOPE_RULES, failures: COUNT, coolDown: DURATION, counts: FUNCTION };

/**
 * Stops calling what keeps failing, across all workers. While it is open, an attempt fails at once with a retryable
 * `CIRCUIT_OPEN`, whose `retryAfter` is the rest of the cool-down.
 *
 * @example
 * .addNode('charge', charge, { middleware: [circuitBreaker({ failures: 3, coolDown: '1m' })] })
 */
export function circuitBreaker(options: CircuitBreakerOptions = {}): Middleware {
  checkOptions('circuitBreaker()', options, RULES);
  const { failures: threshold = 5, counts = worthRetrying } = options;
  const coolDown = toMilliseconds(options.coolDown ?? '30s');
  return {
    async onNode(call, next) {
      const { node, signal, log } = call.ctx;
      const breaker = { ...scopeOf(call, 'circuit breaker', options, [threshold, coolDown]), threshold, coolDown };
      const entry = await enter(breaker);
      if ('wait' in entry) {
        const message = `Node "${node}" was not tried: its ${breaker.label} is open after repeated failures. Try again in ${Math.ceil(entry.wait / 1000)} s.`;
        throw new PerdureError('CIRCUIT_OPEN', message, { retryAfter: entry.wait });
      }

      let verdict: Verdict = 'unknown';
      try {
        const result = await untilTimeout(signal, next);
        verdict = 'success';
        return result;
      } catch (thrown) {
        const error: unknown = signal.aborted ? signal.reason : thrown;
        const judged = signal.aborted ? isTimeout(error) : !isPostponement(error);
        if (judged && counts(error)) verdict = 'failure';
        throw thrown;
      } finally {
        await leave(breaker, entry.probe, verdict).catch((error: unknown) =>
          log.warn(`The ${breaker.label} could not record an attempt.`, { error: messageOf(error) }),
        );
      }
    },
  };
}

/** A service that hangs is failing too, and a node that ignores its signal would never come back to say so. */
function untilTimeout(signal: AbortSignal, work: () => Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => isTimeout(signal.reason) && reject(signal.reason), { once: true });
    work().then(resolve, reject);
  });
}

function isTimeout(reason: unknown): boolean {
  return reason instanceof PerdureError && reason.code === 'NODE_TIMEOUT';
}

function worthRetrying(error: unknown): boolean {
  return !(error instanceof PerdureError) || (error.retryable && error.code !== 'CIRCUIT_OPEN');
}
