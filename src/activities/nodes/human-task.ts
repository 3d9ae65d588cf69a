import { PerdureError } from '../../base/errors/perdure-error.ts';
import { DURATION } from '../../base/option-rules.ts';
import { describe, parse, refusal } from '../../base/parse.ts';
import { transformedIn } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import type { Finished, Opened, Refused, Resolved } from '../../core/machine/entries.ts';
import { taskId } from '../../core/machine/task.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { waitId } from '../../core/waits/wait.ts';
import { CHOICES } from '../../graph/checks.ts';
import type { AskOptions } from '../../graph/context/durable.ts';
import type { HumanNode } from '../../graph/definition.ts';
import type { QuestionOption } from '../../graph/nodes/node-options.ts';
import { ROLES } from '../../graph/questions/question.ts';
import { type Draft, type Job, nowOf } from '../job.ts';
import { finish, finishWith, inputOf } from './node-task.ts';
import { answerSchema, judge, questionFields } from './question.ts';

export async function ask(job: Job<RequestFor<'ask'>, HumanNode>): Promise<Draft<Opened | Finished>> {
  const { node, request, ctx } = job;
  const input = await inputOf(job);
  const prompt = typeof node.ask === 'string' ? node.ask : await node.ask(input, ctx);
  if (prompt === undefined) return finish(job, {});

  const blame = { code: 'INVALID_UPDATE', subject: `The question from node "${node.name}"` } as const;
  if (typeof prompt !== 'string')
    throw refusal(blame, `"ask" must return text or undefined, and returned ${describe(prompt)}.`);
  const options = typeof node.options === 'function' ? node.options(input) : node.options;
  if (options && !CHOICES[0](options)) throw refusal(blame, `"options" must be ${CHOICES[1]}.`);
  if (options?.length === 0 && !node.answer) throw refusal(blame, 'it has no options, so no answer could be taken.');
  const roles = typeof node.roles === 'function' ? await node.roles(input, ctx) : node.roles;
  if (roles !== undefined && !ROLES[0](roles)) throw refusal(blame, `"roles" must give ${ROLES[1]}, or undefined.`);
  const data = await node.data?.(input, ctx);
  const timeout = typeof node.timeout === 'function' ? await node.timeout(input, ctx) : request.deadline;
  if (timeout !== undefined && !DURATION[0](timeout))
    throw refusal(blame, `"timeout" must give ${DURATION[1]}, or undefined.`);

  const { answer, remind, escalate } = node;
  const asked = { prompt, answer, options, data, roles, timeout, remind, escalate } as AskOptions<unknown>;
  const since = nowOf(request);
  const task = taskId({ ...request, node: node.name });
  const fields = questionFields(job, asked, since, node.form?.(input));
  return { kind: 'opened', wait: { kind: 'question', id: waitId(task, request.restarts), task, since, ...fields } };
}

export function check({ node, request }: Job<RequestFor<'check'>, HumanNode>): Promise<Draft<Resolved | Refused>> {
  const options = decode(request.input) as QuestionOption[] | undefined;
  return judge(request.answer, answerSchema({ answer: node.answer, options }));
}

export async function apply(job: Job<RequestFor<'apply'>, HumanNode>): Promise<Draft<Finished>> {
  const { node, request, ctx } = job;
  const { value, comment, by, timedOut } = request.reply;
  const input = await inputOf(job);
  if (!timedOut) {
    const blame = { code: 'INVALID_ANSWER', subject: 'The answer' } as const;
    const answer = node.answer ? await parse(node.answer, decode(value), blame) : decode(value);
    const transformed = transformedIn(() => (node.answer ? [[node.answer, answer]] : []));
    return finishWith(job, await node.apply(input, answer, { ...ctx, comment, by }), transformed);
  }
  if (node.onTimeout) return finishWith(job, await node.onTimeout(input, ctx));
  throw new PerdureError(
    'ANSWER_TIMEOUT',
    `Nobody answered node "${node.name}" in time. resume() asks again; "onTimeout" would give it a default.`,
    { retryable: false },
  );
}
