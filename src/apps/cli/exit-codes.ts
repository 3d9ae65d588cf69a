import { PerdureError } from '../../base/errors/perdure-error.ts';

export const EXIT = {
  ok: 0,
  failed: 1,
  usage: 2,
  notFound: 3,
  cannotConnect: 4,
  refused: 5,
  cancelled: 6,
  noWorker: 7,
  interrupted: 130,
  terminated: 143,
} as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

const ERRORS: readonly (readonly [ExitCode, readonly string[]])[] = [
  [EXIT.usage, ['USAGE', 'INVALID_CONFIGURATION', 'INVALID_GRAPH', 'INVALID_INPUT', 'ENCRYPTION_KEY_MISSING']],
  [
    EXIT.notFound,
    ['RUN_NOT_FOUND', 'THREAD_NOT_FOUND', 'CHECKPOINT_NOT_FOUND', 'SCHEDULE_NOT_FOUND', 'HISTORY_EXPIRED'],
  ],
  [EXIT.cannotConnect, ['CONNECTION_FAILED', 'SERVER_START_FAILED']],
  [EXIT.refused, ['INVALID_ANSWER', 'QUESTION_CHANGED', 'QUESTION_NOT_OPEN', 'INVALID_UPDATE', 'UNKNOWN_TARGET']],
  [EXIT.refused, ['RUN_ENDED', 'RUN_ID_TAKEN', 'NOT_RESUMABLE', 'THREAD_BUSY', 'NOT_DELETABLE', 'SCHEDULE_ID_TAKEN']],
  [EXIT.refused, ['INVALID_SIGNAL', 'TOO_MANY_SIGNALS']],
  [EXIT.noWorker, ['NO_WORKER']],
];

/** For an error of the command itself. A run that fails is `EXIT.failed`, whatever its error's code. */
export function exitCodeOf(error: unknown): ExitCode {
  const code = error instanceof PerdureError ? error.code : '';
  return ERRORS.find(([, codes]) => codes.includes(code))?.[0] ?? EXIT.failed;
}
