// The waits that a function node can open. Each gives its outcome if the journal has one, and else says what to wait for.
import { toMilliseconds } from '../../base/duration.ts';
import { errorFromData } from '../../base/errors/error-data.ts';
import { copyError, messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { ANYTHING, checkOptions, DURATION, type Rule, SCHEMA, TEXT } from '../../base/option-rules.ts';
import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { taskId } from '../../core/machine/task.ts';
import { journalName, type OutcomeItem, type Recorded } from '../../core/waits/journal.ts';
import { type Resolution, type Wait, waitId } from '../../core/waits/wait.ts';
import { CHOICES } from '../../graph/checks.ts';
import { type AskOptions, isSignal, LABEL, type Signal, type WaitForOptions } from '../../graph/context/durable.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { ESCALATION, REMINDER, ROLES } from '../../graph/questions/question.ts';
import { encodeUpdate } from '../../graph/state/update.ts';
import { type Job, nowOf } from '../job.ts';
import { answerSchema, questionFields } from '../nodes/question.ts';
import type { Operation, Pass } from './pass.ts';

const WHEN: Rule = [
  (until) => (until instanceof Date ? !Number.isNaN(until.getTime()) : toMilliseconds(until) >= 0),
  'a duration, such as 500, "30s" or "3d", or a Date',
];

export function sleep(job: Job, pass: Pass, label: string, until: unknown): Promise<void> {
  checkOptions('ctx.sleep()', { name: label, until }, { name: LABEL, until: WHEN }, ['name', 'until']);
  return pass.begin<void>(journalName(label), ({ name, give, wait }) => {
    const recorded = pass.find(name, 'sleep');
    if (recorded) return give(recorded, () => undefined);
    const opening = openingOf(job, name);
    const deadline = until instanceof Date ? until.getTime() : opening.since + toMilliseconds(until);
    wait({ kind: 'sleep', ...opening, deadline });
  });
}

const ASK_RULES: Record<keyof AskOptions | 'name', Rule> = {
  name: LABEL,
  prompt: TEXT,
  answer: SCHEMA,
  options: CHOICES,
  data: ANYTHING,
  roles: ROLES,
  timeout: DURATION,
  remind: REMINDER,
  escalate: ESCALATION,
};

export function ask(job: Job, pass: Pass, label: string, options: AskOptions<unknown>): Promise<unknown> {
  checkOptions('ctx.ask()', { ...options, name: label }, ASK_RULES, ['name', 'prompt']);
  if (options.options?.length === 0 && !options.answer) {
    throw new PerdureError('INVALID_CONFIGURATION', `Question "${label}" has no options, so no answer could be taken.`);
  }
  const schema = answerSchema(options);
  return pass.begin(journalName(label), (operation) => {
    job.onAsk?.(operation.name, schema);
    return takeValid(job, pass, operation, 'question', {
      read: ({ reply }) =>
        reply.timedOut
          ? undefined
          : parse(schema, decode(reply.value), { code: 'INVALID_ANSWER', subject: 'The answer' }),
      open: (opening) => ({ kind: 'question', ...opening, ...questionFields(job, options, opening.since) }),
    });
  });
}

const SIGNALS: Rule = [
  (given) => {
    const list = [given].flat();
    return list.length > 0 && list.every(isSignal) && new Set(list.map(({ name }) => name)).size === list.length;
  },
  'what defineSignal() gives, or a list of those with different names',
];

export function waitFor(
  job: Job,
  pass: Pass,
  given: Signal | Signal[],
  options: WaitForOptions = {},
): Promise<unknown> {
  checkOptions('ctx.waitFor()', { ...options, signal: given }, { signal: SIGNALS, key: LABEL, timeout: DURATION }, [
    'signal',
  ]);
  // It would wait for ever, and the caller most likely has a key that is missing.
  if ('key' in options && options.key === undefined) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `ctx.waitFor() was given "key: undefined". Give it a key, or leave that out.`,
    );
  }
  const { key, timeout } = options;
  const schemas = new Map([given].flat().map(({ name, schema }) => [name, schema]));
  const signals = [...schemas.keys()];
  return pass.begin(journalName(signals.join(', '), key), (operation) =>
    takeValid(job, pass, operation, 'signal', {
      async read({ signal }) {
        const schema = schemas.get(signal?.name ?? '');
        if (!signal || !schema) return undefined;
        const data = await parse(schema, decode(signal.data), {
          code: 'INVALID_SIGNAL',
          subject: `Signal "${signal.name}"`,
        });
        return Array.isArray(given) ? { name: signal.name, data } : data;
      },
      open(opening) {
        const deadline = timeout === undefined ? undefined : opening.since + toMilliseconds(timeout);
        return { kind: 'signal', ...opening, signals, key, deadline, opening: job.request.journal?.pass ?? 0 };
      },
    }),
  );
}

export function call(job: Job, pass: Pass, graph: Graph, input: unknown): Promise<unknown> {
  const definition = definitionOf(graph);
  return pass.begin(journalName(definition.name), ({ name, give, wait }) => {
    const recorded = pass.find(name, 'child');
    if (recorded) {
      const { handback, error } = resolutionIn(recorded, 'child');
      return give(recorded, () => {
        // Another attempt would only meet the same recorded failure.
        if (error) throw copyError(errorFromData(error), { retryable: false });
        return decode(handback.result === undefined ? handback.state : handback.result);
      });
    }
    const opening = { kind: 'child', ...openingOf(job, name), graph: definition.name } as const;
    if (job.request.journal?.open?.includes(name)) return wait({ ...opening, input: null });
    if (!job.worker.serves(definition.name)) {
      const message = `Node "${job.ctx.node}" calls graph "${definition.name}", which this worker does not serve. Add it to the worker's "graphs", or export it from the file that is served.`;
      throw new PerdureError('INVALID_CONFIGURATION', message);
    }
    wait({ ...opening, input: encodeUpdate(input === undefined ? {} : input, 'INVALID_INPUT') });
  });
}

type Opening = { id: string; task: string; name: string; since: number };
type ResolutionOf<Kind> = Extract<Resolution, { kind: Kind }>;

export function openingOf({ request, ctx }: Job, name: string): Opening {
  const task = taskId({ ...request, node: ctx.node });
  return { id: waitId(task, request.restarts, name), task, name, since: nowOf(request) };
}

export function resolutionIn<Kind extends Wait['kind']>({ item }: Recorded, _kind: Kind): ResolutionOf<Kind> {
  return (item as OutcomeItem).resolution as ResolutionOf<Kind>;
}

/**
 * For a wait whose outcome comes from outside. One that is off its schema is refused, and the wait goes on to the same
 * deadline under the next name: `name!2`, and so on.
 */
async function takeValid<Kind extends Wait['kind']>(
  job: Job,
  pass: Pass,
  { name: first, give, wait }: Operation<unknown>,
  kind: Kind,
  { read, open }: { read(resolution: ResolutionOf<Kind>): unknown; open(opening: Opening): Wait },
): Promise<void> {
  let refused: Pick<Wait, 'refusal' | 'deadline'> | undefined;
  for (let turn = 1; ; turn++) {
    const name = turn === 1 ? first : `${first}!${turn}`;
    const recorded = pass.find(name, kind);
    if (!recorded) return wait({ ...open(openingOf(job, name)), ...refused } as Wait);
    // What was refused stays so, whatever a later schema would make of it.
    if (pass.find(`${first}!${turn + 1}`, kind)) continue;
    try {
      const value = await pass.inOrder(() => read(resolutionIn(recorded, kind)));
      return give(recorded, () => value);
    } catch (error) {
      refused = { refusal: messageOf(error), deadline: (recorded.item as OutcomeItem).deadline };
    }
  }
}
