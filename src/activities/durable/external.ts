// `ctx.executeChild` and `ctx.executeActivity`. Their options are checked here, since one that the SDK or the server refused
// would stall the run's workflow.
import { toMilliseconds } from '../../base/duration.ts';
import { errorFromData } from '../../base/errors/error-data.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, DURATION, OBJECT, type Rule } from '../../base/option-rules.ts';
import { toBase64 } from '../../base/values/base64.ts';
import { decode } from '../../base/values/decode.ts';
import { formatBytes } from '../../base/values/size.ts';
import { journalName } from '../../core/waits/journal.ts';
import type { ExternalWait } from '../../core/waits/wait.ts';
import { RETRY } from '../../graph/checks.ts';
import { LABEL } from '../../graph/context/durable.ts';
import type { ExecuteActivityOptions, ExecuteChildOptions } from '../../graph/context/external.ts';
import type { Job } from '../job.ts';
import type { Pass } from './pass.ts';
import { openingOf, resolutionIn } from './waits.ts';

/** They stay in the run's snapshots until the wait is over, and no reference can stand for them. */
const MOST_BYTES = 1024 * 1024;

const oneOf = (...values: string[]): Rule => [
  (value) => values.includes(value as string),
  `one of ${values.join(', ')}`,
];
const COMMON = { type: LABEL, taskQueue: LABEL, args: [Array.isArray, 'a list'] as Rule, retry: OBJECT };

const CHILD_RULES: Record<keyof ExecuteChildOptions, Rule> = {
  ...COMMON,
  workflowId: LABEL,
  workflowIdReusePolicy: oneOf('ALLOW_DUPLICATE', 'ALLOW_DUPLICATE_FAILED_ONLY', 'REJECT_DUPLICATE'),
  workflowExecutionTimeout: DURATION,
  workflowRunTimeout: DURATION,
  workflowTaskTimeout: DURATION,
  cancellationType: oneOf('ABANDON', 'TRY_CANCEL', 'WAIT_CANCELLATION_REQUESTED', 'WAIT_CANCELLATION_COMPLETED'),
  parentClosePolicy: oneOf('TERMINATE', 'ABANDON', 'REQUEST_CANCEL'),
  memo: OBJECT,
};

const ACTIVITY_RULES: Record<keyof ExecuteActivityOptions, Rule> = {
  ...COMMON,
  startToCloseTimeout: DURATION,
  scheduleToCloseTimeout: DURATION,
  scheduleToStartTimeout: DURATION,
  heartbeatTimeout: DURATION,
  cancellationType: oneOf('ABANDON', 'TRY_CANCEL', 'WAIT_CANCELLATION_COMPLETED'),
};

type Named = string | { name: string };

export function executeChild(job: Job, pass: Pass, type: Named, options: ExecuteChildOptions): Promise<unknown> {
  return execute(job, pass, 'workflow', checked('ctx.executeChild()', type, options, CHILD_RULES));
}

export function executeActivity(job: Job, pass: Pass, name: Named, options: ExecuteActivityOptions): Promise<unknown> {
  const call = checked('ctx.executeActivity()', name, options, ACTIVITY_RULES);
  if ((options.startToCloseTimeout ?? options.scheduleToCloseTimeout) === undefined) {
    const message = 'ctx.executeActivity() needs "startToCloseTimeout" or "scheduleToCloseTimeout", as Temporal does.';
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  return execute(job, pass, 'activity', call);
}

function execute(
  job: Job,
  pass: Pass,
  target: ExternalWait['target'],
  call: Pick<ExternalWait, 'type' | 'options'>,
): Promise<unknown> {
  return pass.begin(journalName(call.type), ({ name, give, wait }) => {
    const recorded = pass.find(name, 'external');
    if (!recorded) return wait({ kind: 'external', ...openingOf(job, name), target, ...call });
    const { result, error } = resolutionIn(recorded, 'external');
    give(recorded, () => {
      if (error) throw errorFromData(error);
      return decode(result);
    });
  });
}

function checked(
  owner: string,
  named: Named,
  given: ExecuteChildOptions | ExecuteActivityOptions,
  rules: Record<string, Rule>,
): Pick<ExternalWait, 'type' | 'options'> {
  const type = typeof named === 'function' ? (named as { name: string }).name : (named as string);
  checkOptions(owner, { ...given, type }, rules, ['type', 'taskQueue']);
  checkOptions(`${owner}'s retry`, given.retry ?? {}, RETRY);
  const retry = given.retry && inMilliseconds(given.retry, RETRY);
  // Temporal's way to say "no limit" is to leave it out.
  if (retry?.maximumAttempts === Number.POSITIVE_INFINITY) retry.maximumAttempts = undefined;
  if (Number(retry?.maximumInterval) < Number(retry?.initialInterval ?? 1000)) {
    const message = `${owner}'s retry: "maximumInterval" must not be under "initialInterval", which is 1 second unless set.`;
    throw new PerdureError('INVALID_CONFIGURATION', message);
  }
  const args = (given.args ?? []).map((arg) => (arg instanceof Uint8Array ? { bytes: toBase64(arg) } : { json: arg }));
  let options: string;
  try {
    options = JSON.stringify({ ...inMilliseconds(given, rules), retry, args });
  } catch (cause) {
    throw new PerdureError('INVALID_INPUT', `The arguments of "${type}" must be JSON or bytes: ${messageOf(cause)}`);
  }
  const bytes = Buffer.byteLength(options);
  if (bytes <= MOST_BYTES) return { type, options };
  const message = `The arguments of "${type}" are ${formatBytes(bytes)}, and the most is ${formatBytes(MOST_BYTES)}. Give it the place of large data instead.`;
  throw new PerdureError('PAYLOAD_TOO_LARGE', message);
}

function inMilliseconds(options: object, rules: Record<string, Rule>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).map(([key, value]) => [
      key,
      rules[key] === DURATION && value !== undefined ? toMilliseconds(value) : value,
    ]),
  );
}
