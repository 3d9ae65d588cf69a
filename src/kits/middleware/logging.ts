import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { messageOf } from '../../base/errors/perdure-error.ts';
import { checkOptions, DURATION } from '../../base/option-rules.ts';
import { isPostponement, isSuspension, type Middleware } from '../../graph/nodes/middleware.ts';

export interface LoggingOptions {
  slow?: Duration;
}

/**
 * Logs each run's start and end and each attempt at a node, with no input or result. An attempt that takes longer than
 * `slow` (10 seconds unless set) is a warning with `slow: true`.
 *
 * @example
 * await createWorker({ graphs, middleware: [logging({ slow: '2s' })] });
 */
export function logging(options: LoggingOptions = {}): Middleware {
  checkOptions('logging()', options, { slow: DURATION });
  const threshold = toMilliseconds(options.slow ?? '10s');
  return {
    onStart: ({ log }) => log.info('Run started'),
    async onNode({ ctx: { log } }, next) {
      const began = performance.now();
      const timing = (): { ms: number; slow?: true } => {
        const ms = Math.round(performance.now() - began);
        return ms > threshold ? { ms, slow: true } : { ms };
      };
      try {
        const result = await next();
        const fields = timing();
        log[fields.slow ? 'warn' : 'info']('Node finished', fields);
        return result;
      } catch (error) {
        if (isSuspension(error)) log.info('Node suspended', timing());
        else if (isPostponement(error)) log.debug('Node postponed', { reason: error.message });
        else log.warn('Node failed', { ...timing(), error: messageOf(error) });
        throw error;
      }
    },
    onFinish({ status, steps, startedAt, endedAt = startedAt, error }, { log }) {
      const fields = { status, steps, ms: endedAt.getTime() - startedAt.getTime(), code: error?.code };
      log[status === 'failed' ? 'error' : 'info']('Run ended', fields);
    },
  };
}
